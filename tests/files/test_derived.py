"""Whatever a user makes of a result with xarray can be saved, loaded and drawn."""

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from saved_results import CRACKS, made

import latsim
from latsim.views.pictures import kind_of, plot_saved
from latsim.views.saving import as_dataset

MASSES, OMEGA = np.array([2.0, 3.0, 7.0]), np.array([0.5, 1.0, 1.5, 1.8])
EXACT = 1 / (1 + (MASSES[:, None] - 1) ** 2 * OMEGA**2 / (4 - OMEGA**2))
"""T of one mass in a chain of unit masses, by mass and frequency."""
JOIN = {"coords": "different", "compat": "equals", "data_vars": "all", "join": "outer"}


@pytest.fixture(scope="module")
def chains():
    geometries = [latsim.DefectArray(spacing=1, masses={(0, 0): mass}) for mass in MASSES]
    return latsim.sweep(geometries, omega=OMEGA, beta_deg=0)


def numbers(result):
    return result.drop_vars("status")


CHANGES = {
    "mean": (lambda r: r.mean("geometry"), EXACT.mean(axis=0), "derived values"),
    "std": (lambda r: r.std("geometry"), EXACT.std(axis=0), "derived values"),
    "max": (lambda r: r.max("geometry"), EXACT.max(axis=0), "derived values"),
    "groupby": (lambda r: r.groupby("spacing").mean(), EXACT.mean(axis=0), "$N$ = 1"),
    "quantile": (lambda r: numbers(r).quantile(0.5, "geometry"), np.median(EXACT, axis=0), "quantile = 0.5"),
    "difference": (lambda r: numbers(r).isel(geometry=0) - numbers(r).isel(geometry=1), EXACT[0] - EXACT[1], "derived"),
    "anomaly": (lambda r: numbers(r) - r.mean("geometry"), EXACT[0] - EXACT.mean(axis=0), "$N$ = 1"),
    "percent": (lambda r: (100 * numbers(r).isel(geometry=1)).drop_attrs(), 100 * EXACT[1], "mass 3"),
    "one variable": (lambda r: r[["transmittance"]].isel(geometry=2), EXACT[2], "mass 7"),
    "array": (lambda r: r.transmittance.mean("geometry"), EXACT.mean(axis=0), "derived values"),
    "renamed": (
        lambda r: r[["transmittance"]].rename(transmittance="T", omega="f")[{"geometry": 1}],
        EXACT[1],
        "mass 3",
    ),
    "assigned": (lambda r: r.assign(transmittance=r.transmittance.mean("geometry")), EXACT.mean(axis=0), "derived"),
    "transposed": (lambda r: r.transpose("omega", "geometry"), EXACT[0], "$N$ = 1"),
    "where": (lambda r: r.where(r.omega > 0.7).isel(geometry=0), [np.nan, *EXACT[0, 1:]], "mass 2"),
    "scalar": (lambda r: r.isel(geometry=1, omega=2), EXACT[1, 2:3], "mass 3"),
    "all averaged": (lambda r: r.mean(), [EXACT.mean()], "derived values"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_derived_sweep_keeps_its_numbers_and_its_true_labels(name, chains, tmp_path):
    change, expected, words = CHANGES[name]
    derived = change(chains)
    for suffix in ("csv", "nc", "mat"):
        latsim.save(derived, tmp_path / f"r.{suffix}")
        loaded = latsim.load(tmp_path / f"r.{suffix}")
        xarray.testing.assert_equal(loaded[derived.name] if name == "array" else loaded, derived)
    plot_saved(loaded, figure := Figure())
    for ax in (latsim.plot_spectrum(derived, Figure().subplots()), figure.axes[0]):
        np.testing.assert_allclose(ax.lines[0].get_ydata(), expected, atol=1e-13)
        title = ax.get_title().replace("\n", " ")
        assert (words in title, "mass" in title) == (True, "mass" in words)


def test_a_mean_over_many_points_keeps_its_labels(tmp_path):
    result = latsim.sweep(CRACKS, omega=[0.5, 0.6], beta_deg=10).expand_dims(run=5000).copy(deep=True)
    latsim.save(result.mean("run"), tmp_path / "r.nc")
    saved = latsim.load(tmp_path / "r.nc")
    assert (saved.attrs["beta_deg"], saved.attrs["geometry"]) == (10, result.attrs["geometry"])


def test_a_variable_of_the_users_own_is_drawn_under_its_name(chains):
    ax = latsim.plot_spectrum(chains.assign(loss=-np.log(chains.transmittance)), Figure().subplots(), quantity="loss")
    assert (ax.get_ylabel(), ax.lines[2].get_label()) == ("loss", "mass 7 at (0, 0)")
    np.testing.assert_allclose(ax.lines[2].get_ydata(), -np.log(EXACT[2]))


def test_a_map_of_a_difference_has_colours_below_zero():
    powers = latsim.sweep(CRACKS, omega=np.linspace(0.5, 1, 9), beta_deg=np.arange(9))[["transmittance"]]
    ax = latsim.plot_spectrum(powers - 1, Figure().subplots())
    assert ax.collections[0].get_clim()[0] == powers.transmittance.min() - 1


@pytest.mark.parametrize(
    "name", ["amplitudes", "solvers", "damped", "scattering", "dips", "design", "elastic-motion", "bands", "dispersion"]
)
def test_a_file_that_xarray_has_transposed_and_written_again_has_the_same_picture(name, tmp_path):
    saved = as_dataset(made(name))
    latsim.save(saved, tmp_path / "r.nc")
    xarray.load_dataset(tmp_path / "r.nc").transpose().to_netcdf(tmp_path / "again.nc")
    first, second = Figure(), Figure()
    assert plot_saved(latsim.load(tmp_path / "again.nc"), second) == plot_saved(saved, first) == kind_of(saved)
    for one, other in zip(first.axes, second.axes, strict=True):
        assert one.get_title() == other.get_title()
        for line, twin in zip(one.lines, other.lines, strict=True):
            np.testing.assert_array_equal(line.get_xydata(), twin.get_xydata())
        for image, twin in zip(one.images, other.images, strict=True):
            np.testing.assert_array_equal(image.get_array(), twin.get_array())


def test_a_row_of_a_field_is_a_curve():
    row = as_dataset(made("solution")).sel(y=2)
    figure = Figure()
    assert plot_saved(row, figure) == "derived result"
    (ax,) = figure.axes
    assert (ax.get_xlabel(), ax.get_ylabel(), "y = 2" in ax.get_title()) == ("x", "|field|", True)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), abs(made("solution").field(row.x, 2)))


@pytest.mark.parametrize(
    "then", [lambda both: both, lambda both: both.isel(run=1), lambda both: both.mean("run", keep_attrs=True)]
)
def test_joined_studies_do_not_all_take_the_inputs_of_the_first(then, tmp_path):
    both = xarray.concat([as_dataset(latsim.Lattice.square(mass=mass)) for mass in (1, 2)], "run", **JOIN)
    with pytest.warns(UserWarning, match="its lattice"):
        latsim.save(then(both), tmp_path / "r.nc")
    assert "lattice" not in latsim.load(tmp_path / "r.nc").attrs
    assert plot_saved(then(both), Figure()) == "derived result"
    assert plot_saved(both.isel(run=0), Figure()) == "bands"
