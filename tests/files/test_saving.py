"""Every result comes back from every format, and other programs find the same numbers in it."""

import json
import pickle

import numpy as np
import pandas
import pytest
import xarray
from saved_results import CRACKS, MAKERS, WAVE, long_chain, made
from scipy.io import loadmat

import latsim
from latsim import LatsimError
from latsim.views.saving import as_dataset

SUFFIXES = [".nc", ".csv", ".mat"]


def again(result, path, **options):
    latsim.save(result, path, **options)
    return latsim.load(path)


def assert_same(loaded, saved):
    xarray.testing.assert_identical(loaded, saved)
    for name, variable in saved.variables.items():
        assert loaded[name].dtype == variable.dtype, name


@pytest.mark.parametrize("name", MAKERS)
def test_a_result_comes_back_whole_and_states_its_conventions(name, tmp_path):
    dataset = as_dataset(made(name))
    for suffix in SUFFIXES:
        assert_same(again(dataset, tmp_path / f"r{suffix}"), dataset)
    layout = "".join(cell.removeprefix("'") for cell in pandas.read_csv(tmp_path / "r.csv").latsim_layout).rstrip(".")
    assert "exp(-i omega t)" in json.loads(layout, parse_constant=pytest.fail)["conventions"]["time_factor"]
    assert "exp(-i omega t)" in loadmat(tmp_path / "r.mat", simplify_cells=True)["conventions"]["time_factor"]
    assert "exp(-i omega t)" in xarray.load_dataset(tmp_path / "r.nc", group="latsim_layout").time_factor


@pytest.mark.parametrize("name", ["solution", "duct", "elastic", "honeycomb", "damped"])
def test_a_solution_holds_its_orders_and_its_field_in_true_positions(name, tmp_path):
    solution = made(name)
    saved = again(solution, tmp_path / "r.nc", x=(-6, 2), y=(4, 4))
    assert (saved.x.values.tolist(), saved.y.values.tolist()) == (list(range(-6, 3)), [4])
    assert (saved.reflectance, saved.transmittance) == (solution.reflectance, solution.transmittance)
    assert saved.reflectance + saved.transmittance == pytest.approx(float(saved.efficiency.sum()))
    assert saved.omega + 1j * saved.get("damping", 0) == solution.wave.omega
    assert saved.amplitude.values.tolist() == [order.amplitude for order in solution.orders]
    np.testing.assert_allclose(saved.field.sel(x=-3, y=4), solution.field(-3, 4), atol=1e-14)
    np.testing.assert_allclose(saved.scattered_field.sel(x=1, y=4), solution.field(1, 4, scattered=True), atol=1e-14)
    np.testing.assert_allclose(saved.opening.sel(opening_x=-2), solution.opening(-2), atol=1e-14)
    lattice, last = solution.geometry.lattice, saved.sel(x=-3, y=4).isel(site=-1, missing_dims="ignore")
    np.testing.assert_allclose([last.position_x, last.position_y], lattice.position(-3, 4, lattice.sites_per_cell - 1))


def test_plain_xarray_pandas_and_scipy_find_the_complex_field(tmp_path):
    solution = made("solution")
    for suffix in SUFFIXES:
        latsim.save(solution, tmp_path / f"r{suffix}", x=(-6, 2), y=(-1, 3))
    field = solution.field(np.arange(-6, 3), np.arange(-1, 4)[:, None])
    plain = xarray.load_dataset(tmp_path / "r.nc")
    np.testing.assert_array_equal(plain.field_real + 1j * plain.field_imag, field)
    np.testing.assert_array_equal(loadmat(tmp_path / "r.mat")["field"], field)
    table = pandas.read_csv(tmp_path / "r.csv")
    rows = table[table.table == "field"]
    np.testing.assert_allclose(rows.field_real + 1j * rows.field_imag, solution.field(rows.x, rows.y), atol=1e-14)
    assert table.transmittance[0] == pytest.approx(solution.transmittance)

    plain.isel(y=0).to_netcdf(tmp_path / "row.nc")
    np.testing.assert_array_equal(latsim.load(tmp_path / "row.nc").field, field[0])


@pytest.mark.parametrize(("spacing", "length"), [(400, 3), (5, 10**9)])
def test_the_default_window_is_modest_and_holds_the_tip(spacing, length):
    saved = as_dataset(latsim.CrackArray(spacing=spacing, stagger=spacing // 2, length=length))
    assert saved.mass.size <= 150**2
    assert saved.stiffness.sel(x=[-1, 0], y=-1).min("spring").values.tolist() == [0, 1]


def test_studies_state_their_inputs_and_keep_their_numbers():
    dips, saved = made("dips"), as_dataset(made("dips"))
    assert saved.omega.values.tolist() == [dip.omega for dip in dips] != []
    assert (saved.band, saved.beta_deg, json.loads(saved.geometry)) == ([0.5, 1.3], 0, CRACKS.describe())
    assert as_dataset(made("no-resonances")).band == [0.1, 0.2]
    assert as_dataset(made("resonances")).omega.values.tolist() == [each.omega for each in made("resonances")]

    matrix, saved = made("scattering"), as_dataset(made("scattering"))
    np.testing.assert_array_equal(saved.matrix.transpose("outgoing", "incoming"), matrix.matrix)
    assert saved.outgoing_kx.values.tolist() == [channel.kx for channel in matrix.outgoing]

    run, saved = made("simulation"), as_dataset(made("simulation"))
    assert (saved.probe_x.values.tolist(), saved.probe_y.values.tolist(), saved.width) == ([5, -9], [0, 7], 4)
    np.testing.assert_array_equal(saved.snapshots, run.field(saved.x.values, saved.y.values[:, None]))
    assert (as_dataset(made("conductance")).tolerance, as_dataset(made("design")).length_range) == (1e-2, [4, 5, 1])
    assert json.loads(as_dataset(made("comparison")).options)["modal.tolerance"] == latsim.Modal().tolerance


def test_dips_are_still_a_list_and_a_copy_says_what_it_lacks(tmp_path):
    dips = pickle.loads(pickle.dumps(made("dips")))
    assert (dips, repr(dips)) == (list(dips), repr(list(dips)))
    with pytest.raises(LatsimError, match="in place"):
        latsim.save(dips[:1], tmp_path / "r.nc")
    dips[:] = dips[:1]
    assert again(dips, tmp_path / "r.nc").sizes["dip"] == 1


TEXTS = ["=1+1", "007", "", "nan", 'a,"b"\nc;d', "'q", "-5", "ω é 😀", " x ", "a\rb"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_the_user_adds_comes_back_and_text_stays_text(suffix, tmp_path):
    result = latsim.sweep(CRACKS, omega=np.linspace(0.5, 1, len(TEXTS)), beta_deg=0)
    result = result.assign_coords({"@my note": ("omega", TEXTS), "day": np.datetime64("2020-01-02", "ns")})
    result["small"], result["odd"] = result.transmittance.astype("f4"), result.omega + complex(0, np.inf)
    result["age"] = (), 3.0, {"units": "days since 2000-01-01", "missing_value": 3.0, "scale_factor": 2}
    result.attrs |= {"by": "=é\n😀", "flag": True, "none": None, "z": 1 - 2j, "mixed": [1, "a"], "empty": ""}
    result.attrs |= {"far": [-np.inf, "a"], "gaps": np.array([1, complex(np.nan, np.inf)])}
    assert_same(again(result, tmp_path / f"r{suffix}"), result)
    if suffix == ".csv":
        cells = pandas.read_csv(tmp_path / "r.csv", dtype=str, keep_default_na=False)
        assert not [text for text in [*cells, *cells.values.flat] if text.startswith(("=", "@"))]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_selected_masked_and_joined_sweeps_come_back(suffix, tmp_path):
    result = made("sweep")
    assert_same(again(result.sel(omega=1), tmp_path / f"r{suffix}"), result.sel(omega=1))
    masked = result.where(result.omega > 0.7)
    assert_same(again(masked, tmp_path / f"r{suffix}"), masked)
    both = xarray.concat([result, result], pandas.Index(["one", "two"], name="run", dtype=object))
    assert_same(again(both, tmp_path / f"r{suffix}"), both)


def test_long_text_and_a_long_layout_come_back(tmp_path, monkeypatch):
    monkeypatch.setattr("latsim.files.matlab._MOST_CELLS", 3)
    result = made("sweep").assign_attrs(note="-=" * 40_000)
    assert_same(again(result, tmp_path / "r.mat"), result)
    assert_same(again(result, tmp_path / "r.csv"), result)
    assert pandas.read_csv(tmp_path / "r.csv").latsim_layout.str.len().max() < 32_767


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_disordered_geometries_take_about_the_room_of_their_masses(suffix, tmp_path):
    masses = 1 + np.random.default_rng(0).random((20, 1000)) / 10
    result = latsim.sweep(map(long_chain, masses), omega=[0.5, 0.6, 0.7], beta_deg=0, method="modal", workers=1)
    assert_same(again(result, tmp_path / f"r{suffix}"), result)
    assert (tmp_path / f"r{suffix}").stat().st_size < 2.2 * masses.nbytes


def test_other_programs_can_tell_long_geometries_apart(tmp_path):
    result = made("long-geometries")
    latsim.save(result, tmp_path / "r.csv")
    assert pandas.read_csv(tmp_path / "r.csv").geometry.tolist() == [0, 0, 1, 1, 2, 2]
    latsim.save(result, tmp_path / "r.nc")
    second = xarray.load_dataset(tmp_path / "r.nc").isel(geometry=1)
    assert second.description == result.description[1]
    assert again(second, tmp_path / "r.mat").attrs["geometry"] == result.description[1]


def test_a_solution_records_the_options_that_it_was_solved_with():
    solution = latsim.solve(made("solution").geometry, WAVE, latsim.Absorbing(thickness=400, tolerance=1e-3))
    assert json.loads(as_dataset(solution).options)["thickness"] == 400


def test_the_released_call_and_bad_ones(tmp_path):
    path = tmp_path / "r.nc"
    latsim.save(dataset=made("sweep"), path=path)
    for arguments, words in [
        ({"result": made("sweep"), "x": (0, 1)}, "no meaning"),
        ({"result": made("solution"), "x": (3, 1)}, "x"),
        ({"result": made("solution"), "x": (0, 10**4), "y": (0, 10**4)}, "too large"),
        ({"result": WAVE}, "result of a study"),
        ({"result": made("sweep").assign_attrs(odd=object())}, "no place"),
    ]:
        with pytest.raises(LatsimError, match=words):
            latsim.save(path=path, **arguments)
    assert_same(latsim.load(path), made("sweep"))
