import csv
import gc
import json
import math
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
import xarray
from helpers import ROOT, cracks, finished, powers, python
from watching import watch_batches

import latsim

OMEGA = np.linspace(0.2, 2.1, 9)


def test_each_array_is_a_dimension_and_every_point_equals_a_solve():
    arrays = [cracks(), cracks(3, -1, math.inf), latsim.DefectArray(spacing=2, pinned=[(0, 0)])]
    result = latsim.sweep(arrays, omega=[1.1, 0.4], beta_deg=[0, 10, -20])
    assert dict(result.transmittance.sizes) == {"geometry": 3, "omega": 2, "beta_deg": 3}
    assert result.method.values.tolist() == ["green", "wiener-hopf", "green"]
    for g, i, j in np.ndindex(3, 2, 3):
        single = latsim.solve(arrays[g], latsim.PlaneWave(result.omega[i], beta_deg=result.beta_deg[j]))
        assert powers(result)[:, g, i, j] == pytest.approx(powers(single), abs=1e-14)
    assert latsim.sweep(cracks(), omega=1.0, theta_deg=5).transmittance.dims == ()


def test_points_with_no_solution_are_nan_with_a_reason():
    plane = latsim.sweep(cracks(5, 0, math.inf), omega=[-1, 0, 1.1, 2.9], theta_deg=[10, 90, 170])
    assert plane.status.sel(omega=1.1).values.tolist() == ["ok", "grazing", "wrong-side"]
    assert (plane.status.drop_sel(omega=1.1) == "outside-band").all()
    assert (plane.transmittance.isnull() == (plane.status != "ok")).all()
    duct = latsim.sweep(cracks(length=math.inf), omega=0.9, duct_mode=[0, 1, 2], floquet_phase=0.3)
    assert duct.status.values.tolist() == ["ok", "ok", "cut-off"]


def test_inaccurate_points_keep_their_value_and_warn_once():
    with pytest.warns(latsim.AccuracyWarning, match="1 of 2 points") as caught:
        result = latsim.sweep(cracks(4, 2, 5), omega=[1.2, 1.75**0.5], beta_deg=0)
    assert (len(caught), result.status.values.tolist()) == (1, ["ok", "inaccurate"])
    assert result.reflectance[1] == pytest.approx(0.12396399, abs=1e-7)


def test_one_failing_point_costs_no_other(monkeypatch):
    watch_batches(monkeypatch, lambda omega: 1 / (OMEGA[4] not in omega))
    with pytest.warns(latsim.AccuracyWarning, match="ZeroDivisionError"):
        result = latsim.sweep(cracks(), omega=OMEGA, beta_deg=0)
    assert result.status.values.tolist() == ["ok"] * 4 + ["failed"] + ["ok"] * 4


@pytest.fixture
def _two_blas_threads():
    with threadpoolctl.threadpool_limits(2, user_api="blas"):
        yield


@pytest.mark.usefixtures("_two_blas_threads")
@pytest.mark.parametrize("workers", [1, 2])
def test_workers_are_that_many_threads_with_one_blas_thread_each(workers, monkeypatch):
    seen, before = set(), threadpoolctl.threadpool_info()

    def hook(_):
        blas = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas")
        seen.add((threading.get_ident(), blas))

    watch_batches(monkeypatch, hook)
    latsim.sweep(cracks(), omega=np.linspace(0.2, 1, 60_000), beta_deg=0, workers=workers)
    assert [blas for _, blas in seen] == [1] * workers
    assert threadpoolctl.threadpool_info() == before


def test_any_workers_give_the_same_bits_and_few_tasks_are_in_flight():
    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            futures.append(super().submit(*arguments))
            pending.append(sum(not future.done() for future in futures))
            return futures[-1]

    futures, pending, calls = [], [], []
    grid = {
        "omega": np.linspace(0.2, 2.5, 3000),
        "beta_deg": np.linspace(-50, 50, 20),
        "method": latsim.Auto(tolerance=1e-6),
    }
    alone = latsim.sweep(cracks(), workers=1, progress=lambda *call: calls.append(call), **grid)
    assert latsim.sweep(cracks(), workers=3, **grid).identical(alone)
    with Counting(2) as executor:
        assert latsim.sweep(cracks(), executor=executor, **grid).identical(alone)
    assert max(pending) <= 4 < len(futures)
    assert calls == sorted(calls)
    assert calls[-1] == (60_000, 60_000)


def test_a_bar_is_shown_on_request(capsys):
    latsim.sweep(cracks(), omega=[0.5, 0.6], beta_deg=0, method="time-domain", progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.slow
def test_processes_work_from_a_script_with_no_main_guard_after_a_time_domain_run(tmp_path):
    script = tmp_path / "plain.py"
    script.write_text("""
import logging, numpy as np, latsim
logging.getLogger("latsim").setLevel("ERROR")  # hides the line about compiling
print("started")
cracks = latsim.CrackArray(spacing=5, stagger=2, length=5)
latsim.solve(cracks, latsim.PlaneWave(0.9, beta_deg=0), "time-domain")
sweeps = [latsim.sweep(cracks, omega=np.linspace(0.2, 1, 5000), beta_deg=0, method="modal", workers=n) for n in (2, 1)]
print(sweeps[0].identical(sweeps[1]))
""")
    assert finished(python(script)) == (0, "started\nTrue\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "modal"])
def test_memory_stays_flat_over_many_solves(method):
    def solve_many(count):
        for omega in np.linspace(0.2, 1, count):
            latsim.solve(cracks(), latsim.PlaneWave(omega, beta_deg=3), method)
        gc.collect()
        (sys._clear_internal_caches if sys.version_info >= (3, 13) else sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    solve_many(5)
    tracemalloc.start()
    early, late = solve_many(50), solve_many(300)
    tracemalloc.stop()
    assert late - early < 30_000


def test_files_hold_every_bit_with_the_inputs_and_versions(tmp_path):
    arrays = [cracks(), cracks(length=math.inf), latsim.DefectArray(spacing=2, masses={(0, 0): 2})]
    result = latsim.sweep(arrays, omega=[*OMEGA, 2.9], beta_deg=[0, 1 / 3], output=tmp_path / "r.nc")
    latsim.save(result, tmp_path / "r.csv")
    with xarray.open_dataset(tmp_path / "r.nc") as stored:
        xarray.testing.assert_identical(stored, result)
    with (tmp_path / "r.csv").open() as file:
        rows = list(csv.DictReader(file))
    np.testing.assert_array_equal([float(row["transmittance"]) for row in rows], result.transmittance.values.ravel())
    assert (rows[21]["length"], float(rows[21]["beta_deg"]), rows[21]["method"]) == ("inf", 1 / 3, "wiener-hopf")
    assert json.loads(rows[-1]["defects"])["masses"] == [[[0, 0], 2.0]]
    assert (rows[0]["latsim_version"], rows[0]["format_version"]) == (latsim.__version__, "4")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "r.nc"]


def test_results_stored_in_format_1_still_match(tmp_path):
    result = latsim.sweep(cracks(), omega=[0.5, 1.0, 2.9], beta_deg=[0, 10], output=tmp_path / "new.csv")
    with xarray.open_dataset(ROOT / "tests/stored/format-1.nc") as stored:
        today = result.drop_vars(["error_estimate", "checksum", "lattice", "description", "method_options", "version"])
        xarray.testing.assert_allclose(stored.drop_vars("error_estimate"), today, atol=1e-13)
        assert stored.attrs.keys() <= result.attrs.keys()
    old, new = (path.read_text().splitlines()[0] for path in (ROOT / "tests/stored/format-1.csv", tmp_path / "new.csv"))
    assert new == f"{old},latsim_layout"


@pytest.mark.parametrize(
    ("name", "words"), [("no/such.csv", "no folder"), ("r.txt", r"\.csv or \.nc"), ("d.nc", "a folder")]
)
def test_a_bad_output_path_is_found_before_the_work(name, words, tmp_path):
    (tmp_path / "d.nc").mkdir()
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.sweep(
            cracks(), omega=OMEGA, beta_deg=0, output=tmp_path / name, progress=lambda *_: pytest.fail("it ran")
        )


@pytest.mark.parametrize("name", ["r.csv", "r.nc"])
def test_a_failed_write_leaves_the_earlier_file(name, tmp_path):
    (tmp_path / name).write_text("earlier")
    script = f"""
import resource, numpy as np, latsim
result = latsim.sweep(latsim.CrackArray(spacing=5, length=5), omega=np.linspace(0.1, 1, 999), beta_deg=9)
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
latsim.save(result, {name!r})
"""
    assert "LatsimError: Cannot write" in finished(python("-c", script, cwd=tmp_path))[2]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
