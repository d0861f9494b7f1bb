"""Stored files load whole, and a file that has changed gives the right result or an error."""

import csv
import json
import random

import h5netcdf
import numpy as np
import pandas
import pytest
import xarray
from helpers import ROOT
from saved_results import made
from scipy.io import savemat

import latsim
from latsim import LatsimError
from latsim.views.saving import as_dataset

STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-2-lattices"])
def test_earlier_netcdf_loads_as_xarray_reads_it(name):
    xarray.testing.assert_identical(latsim.load(STORED / f"{name}.nc"), xarray.load_dataset(STORED / f"{name}.nc"))


@pytest.mark.parametrize(("table", "twin"), [("format-1", "format-1"), ("format-2", "format-2-lattices")])
def test_earlier_csv_regains_the_dimensions_of_its_twin_in_netcdf(table, twin, tmp_path):
    loaded, expected = latsim.load(STORED / f"{table}.csv"), xarray.load_dataset(STORED / f"{twin}.nc")
    for name in set(expected.variables) - {"checksum"}:
        assert loaded.variables[name].broadcast_equals(expected.variables[name]), name
    assert loaded.transmittance.dims == expected.transmittance.dims
    assert loaded.attrs["geometry"] == expected.attrs["geometry"]
    latsim.save(loaded, tmp_path / "again.mat")
    np.testing.assert_array_equal(latsim.load(tmp_path / "again.mat").transmittance, expected.transmittance)


def as_format_1(name, path):
    latsim.save(made(name), path)
    table = pandas.read_csv(path, dtype=str, keep_default_na=False)
    return table.drop(columns="latsim_layout").assign(format_version=1)


def test_an_earlier_comparison_and_rows_that_fill_no_grid(tmp_path):
    path, expected = tmp_path / "r.csv", made("solvers")
    as_format_1("solvers", path).to_csv(path, index=False)
    loaded = latsim.load(path)
    assert loaded.solver.values.tolist() == ["green", "modal"]
    for name in ("transmittance", "agree", "digits"):
        assert loaded.variables[name].equals(expected.variables[name])

    as_format_1("sweep", path).iloc[[3, 0, 2]].to_csv(path, index=False)
    points = latsim.load(path)
    expected = made("sweep").transmittance.sel(omega=points.omega, beta_deg=points.beta_deg)
    assert (points.sizes, points.transmittance.values.tolist()) == ({"point": 3}, expected.values.tolist())

    for name, value, words in [("method", "Green.", "has the method"), ("omega", "", "no omega")]:
        as_format_1("sweep", path).assign(**{name: value}).to_csv(path, index=False)
        with pytest.raises(LatsimError, match=words):
            latsim.load(path)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".mat"])
def test_a_solution_stored_in_format_3_is_that_of_today(suffix):
    stored = latsim.load(STORED / f"format-3-solution{suffix}")
    today = as_dataset(made("damped"), x=(-2, 4), y=(-1, 1))
    for name in ("field", "opening", "amplitude", "kx", "transmittance", "absorptance"):
        xarray.testing.assert_allclose(stored.variables[name], today.variables[name], atol=1e-12)
    assert json.loads(stored.geometry) == json.loads(today.geometry)


@pytest.mark.parametrize(
    "file", ["long-geometries.nc", "long-geometries.csv", "long-geometries.mat", "long-scattering.csv"]
)
def test_results_stored_in_format_4_are_those_of_today(file):
    stored, today = latsim.load(STORED / f"format-4-{file}"), as_dataset(made(file.partition(".")[0]))
    of_the_release = ["version", "checksum", "error_estimate"]
    xarray.testing.assert_allclose(*(each.drop_vars(of_the_release, errors="ignore") for each in (stored, today)))
    assert stored.attrs["geometry"] == today.attrs["geometry"]


def test_amplitudes_stored_in_format_3_are_those_of_today():
    stored = latsim.load(STORED / "format-3-amplitudes.csv")
    xarray.testing.assert_allclose(stored.amplitude.variable, made("amplitudes").amplitude.variable, atol=1e-12)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".mat"])
def test_a_damaged_file_never_gives_other_numbers(suffix, tmp_path):
    data, path = (STORED / f"format-3-solution{suffix}").read_bytes(), tmp_path / f"r{suffix}"
    path.write_bytes(data)
    expected = latsim.load(path)
    if suffix == ".nc":  # among the numbers: HDF5 itself may not survive damage to its own records
        places = [data.index(expected.field.values.real.tobytes()) + 5]
    else:
        places = random.Random(0).sample(range(len(data)), 12)
    flipped = [data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :] for place in places]
    refused = 0
    for damaged in [b"", data[:100], data[: len(data) // 2], data[:-60], *flipped]:
        path.write_bytes(damaged)
        try:
            loaded = latsim.load(path)
        except LatsimError:
            refused += 1
        else:
            xarray.testing.assert_identical(loaded, expected)
    assert refused >= 5


def rewritten(path, change=lambda rows: rows, encoding="utf-8", **dialect):
    with path.open(newline="", encoding="utf-8") as file:
        rows = change(list(csv.reader(file)))
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(rows)


def each_number(spell):
    def respelled(cell):
        try:
            return spell(float(cell))
        except ValueError:
            return cell

    return lambda rows: [[respelled(cell) for cell in row] for row in rows]


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "utf-8-sig", "quoting": csv.QUOTE_ALL},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"delimiter": ";", "change": each_number(lambda number: f"{number:.17g}".replace(".", ","))},
        {"change": lambda rows: [row[::-1] for row in rows] + [[]]},
        {"change": lambda rows: [[name.upper() for name in rows[0]], [" "], *rows[1:]]},
    ],
)
def test_a_csv_saved_again_with_all_its_digits_loads(options, tmp_path):
    latsim.save(made("amplitudes"), tmp_path / "r.csv")
    rewritten(tmp_path / "r.csv", **options)
    xarray.testing.assert_identical(latsim.load(tmp_path / "r.csv"), made("amplitudes"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (each_number(lambda number: f"{number:.15g}"), "spreadsheet"),
        (lambda rows: rows[:1] + rows[:0:-1], "sorted"),
        (lambda rows: rows[:-1], "7 rows, and was saved with 8"),
        (lambda rows: [row[:-1] for row in rows], "lost its column latsim_layout"),
        (lambda rows: [rows[0], *([*row[:-2], 6, row[-1]] for row in rows[1:])], "Upgrade"),
    ],
)
def test_a_csv_that_lost_something_is_refused(change, words, tmp_path):
    latsim.save(made("sweep"), tmp_path / "r.csv")
    rewritten(tmp_path / "r.csv", change)
    with pytest.raises(LatsimError, match=words):
        latsim.load(tmp_path / "r.csv")


def test_foreign_newer_and_missing_files_are_refused(tmp_path):
    xarray.Dataset({"a": 1}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    savemat(tmp_path / "foreign.mat", {"a": 1})
    savemat(tmp_path / "newer.mat", {"format_version": 6, "latsim_layout": "{}"})
    (tmp_path / "foreign.csv").write_text("x,y\n1,2\n")
    (tmp_path / "notes.txt").touch()
    latsim.save(made("sweep"), tmp_path / "newer.nc")
    with h5netcdf.File(tmp_path / "newer.nc", "a") as file:
        file.attrs["format_version"] = 6
    causes = {"foreign": "latsim (did not write|wrote) it", "newer": "Upgrade", "notes": "end in", "none": "no such"}
    for path in [*tmp_path.iterdir(), tmp_path / "none.nc"]:
        with pytest.raises(LatsimError, match=f"{path.name}.*{causes[path.stem]}"):
            latsim.load(path)
