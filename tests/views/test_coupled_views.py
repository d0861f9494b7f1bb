"""Springs to ground, and added, negative and matrix springs, in flows, files, pictures and notebooks."""

import json

import couplings
import numpy as np
import pytest
import xarray
from helpers import ROOT
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from saved_results import THREE, coupled_guide, made

import latsim
from latsim import DefectArray, Lattice, Plane, PlaneWave
from latsim.plots.canvas import GREEN, PURPLE
from latsim.views.saving import as_dataset

BOX = {"x": (-4, 7), "y": (0, 3)}


def blocks(geometry):
    """The block of `latsim.matrices` between two sites (x, y, s); None if either is held."""
    stiffness, _, sites = latsim.matrices(geometry, **BOX)
    size = geometry.lattice.components
    dense = stiffness.toarray().reshape(len(sites), size, len(sites), size)
    place = {(*site, 0)[:3]: number for number, site in enumerate(sites.tolist())}
    return lambda first, second: dense[place[first], :, place[second]] if {first, second} <= set(place) else None


@pytest.mark.parametrize("lattice", [Lattice.honeycomb(), THREE, couplings.LATTICES["indefinite"]], ids=range(3))
def test_the_flow_in_each_spring_is_that_of_the_assembled_matrix(lattice):
    guide = coupled_guide(lattice)
    solution, block = latsim.solve(guide, latsim.GuidedMode(couplings.OMEGA), "modal"), blocks(guide)
    x, y = np.mgrid[-4:8, 0:4].reshape(2, -1)
    flows, expected = [], []
    for spring, flow in zip(guide.lattice.springs, solution.energy_flow(x, y), strict=True):
        for k, cell in enumerate(zip(x.tolist(), y.tolist(), strict=True)):
            ends = (*cell, spring.start), (cell[0] + spring.dx, cell[1] + spring.dy, spring.end)
            if block(*ends) is not None:
                start, end = (np.ravel(solution.field(*site)) for site in ends)
                flows.append(flow[k])
                expected.append(-(start.conj() @ block(*ends) @ end).imag)
    unit = np.dot(flows, expected) / np.dot(flows, flows)
    np.testing.assert_allclose(unit * np.array(flows), expected, atol=1e-12)

    across = 0
    for number, spring in enumerate(guide.lattice.springs):
        if spring.dx:
            across += spring.dx * solution.energy_flow(20 - (spring.dx < 0) * spring.dx, range(-1, 4))[number].sum()
    assert across == pytest.approx(-solution.transmittance, abs=1e-12)


def test_the_flow_in_a_lossy_spring_is_the_mean_of_what_enters_and_what_leaves():
    chain = DefectArray(spacing=1, bonds={((0, 0), (1, 0)): 0.4 - 0.3j})
    solution = latsim.solve(chain, PlaneWave(1.1, beta_deg=0))
    leaves, enters = solution.transmittance, 1 - solution.reflectance
    assert -solution.energy_flow([-1, 0, 1], 0)[0] == pytest.approx([leaves, (leaves + enters) / 2, enters], abs=1e-13)


@pytest.mark.parametrize("lattice", ["grounded-honeycomb", "grounded-elastic", "three", "indefinite"])
def test_the_file_of_a_geometry_holds_every_coupling(lattice):
    plane = couplings.geometry("plane", lattice, lossy=True)
    saved, block = as_dataset(plane, **BOX), blocks(plane)
    size = plane.lattice.components
    for number, spring in enumerate(plane.lattice.springs):
        for y in (1, 2):
            found = saved.stiffness.sel(x=3, y=y, spring=number).values.reshape(size, size)
            expected = -block((3, y, spring.start), (3 + spring.dx, y + spring.dy, spring.end))
            np.testing.assert_allclose(found, expected, atol=1e-14)
    assert saved.sizes["added"] >= 2
    for k in range(saved.sizes["added"]):
        ends = (tuple(int(saved[f"added_{end}_{name}"][k]) for name in "xys") for end in ("start", "end"))
        np.testing.assert_allclose(saved.added_stiffness[k].values.reshape(size, size), -block(*ends), atol=1e-14)
    assert saved.ground.sel(x=2, y=1).values.flat[-1] == 0.9 - 0.1j
    assert saved.ground.sel(x=6, y=1).values.ravel().tolist() == plane.lattice.ground.tolist()


@pytest.mark.parametrize(
    ("result", "version"),
    [
        (Plane(bonds={((1, 0), (0, 0)): 0.5 - 0.1j}, masses={(0, 0): 2}), 4),
        (Plane(bonds={((0, 0, 0), (0, 0, 1)): 0, ((0, 1, 0), (0, 0, 1)): 2}, lattice=Lattice.honeycomb()), 4),
        (Lattice.square(diagonal=1, in_plane=True), 4),
        (Plane(grounds={(0, 0): 1}), 5),
        (Plane(bonds={((0, 0), (1, 1)): 1}), 5),
        (Plane(bonds={((0, 0), (1, 0)): -0.1}), 5),
        (Plane(bonds={((0, 0), (1, 0)): np.eye(2)}, lattice=Lattice.triangular(in_plane=True)), 5),
        *((couplings.LATTICES[name], 5) for name in ("grounded", "negative", "two")),
    ],
    ids=range(10),
)
def test_only_what_an_earlier_reader_would_misread_has_the_later_format(result, version, tmp_path):
    latsim.save(result, tmp_path / "r.mat")
    assert latsim.load(tmp_path / "r.mat").format_version == version


def test_the_format_follows_the_geometries_that_are_selected(tmp_path):
    for geometry, version in (0, 4), (1, 5), ([0, 1], 5):
        latsim.save(made("coupled-sweep").isel(geometry=geometry).drop_attrs(), tmp_path / "r.csv")
        assert latsim.load(tmp_path / "r.csv").format_version == version


@pytest.mark.parametrize("file", ["geometry.csv", "geometry.mat", "solution.nc", "sweep.csv"])
def test_results_stored_in_format_5_are_those_of_today(file):
    stored = latsim.load(ROOT / f"tests/stored/format-5-{file}")
    window = {} if "sweep" in file else {"x": (1, 4), "y": (0, 2)}
    today = as_dataset(made(f"coupled-{file.partition('.')[0]}"), **window)
    of_the_release = ["version", "checksum", "error_estimate"]
    xarray.testing.assert_allclose(*(each.drop_vars(of_the_release, errors="ignore") for each in (stored, today)))
    assert json.loads(stored.attrs["geometry"]) == json.loads(today.attrs["geometry"])


def lines_in(ax, colour):
    chosen = (each for each in ax.collections if tuple(each.get_edgecolor()[0]) == to_rgba(colour))
    return {
        (*line[0].round(9).tolist(), *line[-1].round(9).tolist()) for each in chosen for line in each.get_segments()
    }


def test_a_picture_shows_grounds_added_bonds_and_matrices_in_every_period():
    bonds = {((0, 0), (3, 1)): 0.5, ((5, 0), (6, 0)): [[1, 0.2], [0.2, 1]]}
    array = DefectArray(spacing=4, stagger=1, bonds=bonds, grounds={(2, 0): 1}, lattice=couplings.LATTICES["two"])
    ax = array.plot(Figure().subplots())
    assert lines_in(ax, PURPLE) >= {(n, 4 * n, n + 3, 4 * n + 1) for n in (-1, 0, 1)}
    assert lines_in(ax, GREEN) == {(5 + n, 4 * n, 6 + n, 4 * n) for n in (-1, 0, 1)}
    (squares,) = (line for line in ax.lines if line.get_marker() == "s")
    assert squares.get_xydata().tolist() == [[2 + n, 4 * n] for n in (-1, 0, 1)]
    assert "2 bonds, 1 spring to ground" in ax.get_title()
    assert "with loss" not in ax.get_title()
    assert '<th style="text-align: left">grounds</th>' in array._repr_html_()


def test_the_third_component_is_drawn_and_opens():
    solution = made("coupled-solution")
    field = solution.field(np.arange(-3, 3), np.arange(4)[:, None])
    image = solution.plot(Figure().subplots(), x=(-3, 2), component="z").images[0]
    np.testing.assert_array_equal(image.get_array(), field[..., 2].real)
    np.testing.assert_allclose(solution.opening(), field[2, :3] - field[1, :3], atol=1e-14)
    with pytest.raises(latsim.LatsimError, match="must be x, y, pressure"):
        made("elastic").plot(Figure().subplots(), component="z")


def test_the_far_field_of_a_branch_is_drawn_through_an_angle_at_which_others_touch_it():
    lattice = couplings.along_axes([[1, 0.25, 0], [0.25, 1, 0], [0, 0, 2]], 1)  # all alike at kx = 0
    pushed = latsim.solve(Plane(lattice=lattice), latsim.PointForce(1.0, direction=(0, 0, 1)))
    scalar = latsim.solve(Plane(lattice=couplings.along_axes(2, 1)), latsim.PointForce(1.0))
    *in_plane, across = latsim.plot_far_field(pushed, Figure().add_subplot(projection="polar")).lines
    angle, size = across.get_data()
    assert len(angle) > 350
    np.testing.assert_allclose(size, abs(scalar.far_field(np.degrees(angle))), atol=1e-9)
    np.testing.assert_allclose([line.get_ydata() for line in in_plane], 0, atol=1e-9)


@pytest.mark.parametrize("setting", ["array", "plane"])
def test_ground_changes_the_flow_and_the_saved_field_as_a_lighter_mass_does(setting, tmp_path):
    wave, (x, y) = PlaneWave(couplings.OMEGA, theta_deg=25), np.mgrid[-4:4, -1:3]
    grounded, lighter = (
        latsim.solve(couplings.SETTINGS[setting](lines=[latsim.Crack(3)], lattice=lattice), wave)
        for lattice in (Lattice.square(ground=0.4), Lattice.square(mass=1 - 0.4 / couplings.OMEGA**2))
    )
    np.testing.assert_allclose(grounded.energy_flow(x, y), lighter.energy_flow(x, y), atol=1e-10)
    latsim.save(grounded, tmp_path / "r.nc", x=(-4, 3), y=(-1, 2))
    saved = latsim.load(tmp_path / "r.nc")
    np.testing.assert_allclose(saved.field.T, lighter.field(x, y), atol=1e-10)
    assert (saved.format_version, json.loads(saved.attrs["geometry"])) == (5, grounded.geometry.describe())
