"""Pictures, files and commands on lattices other than the unit square."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from lattices import EVERY
from matplotlib.figure import Figure

import latsim
from latsim import CrackArray, DefectArray, LatsimError, Lattice, PlaneWave
from latsim.cli.geometries import GeometryFlags
from latsim.files.inputs import read_lattice
from latsim.methods.options import METHODS
from latsim.plots.fields import site_values
from latsim.plots.lattice import Tiles
from latsim.results.labels import METHOD_NAMES, lattice_label

STORED = Path(__file__).parents[1] / "stored"
ELASTIC, DIATOMIC = EVERY["elastic-triangular"], EVERY["diatomic"]


def cracks(lattice):
    return CrackArray(spacing=3, stagger=1, length=4, lattice=lattice)


def new_axes():
    return Figure().subplots()


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def mixed_sweep():
    return latsim.sweep([cracks(each) for each in (Lattice.square(), ELASTIC, DIATOMIC)], omega=[0.4, 0.5], beta_deg=20)


def test_labels_know_every_method():
    assert set(METHOD_NAMES) == set(METHODS) - {"auto"}


@pytest.mark.parametrize("lattice", EVERY.values(), ids=EVERY)
def test_the_label_of_a_lattice_makes_it_again(lattice, tmp_path):
    label = lattice_label(json.dumps(cracks(lattice).describe()))
    (tmp_path / "table.json").write_text(label)
    assert read_lattice(str(tmp_path / "table.json") if label.startswith("{") else label) == lattice


def test_a_sweep_over_lattices_is_labelled_in_files_and_pictures(tmp_path):
    result, names = mixed_sweep(), ["square", "triangular in-plane", "honeycomb mass=1,1.6"]
    latsim.save(result.drop_vars("lattice"), tmp_path / "new.csv")
    for path, version in ((tmp_path / "new.csv", "4"), (STORED / "format-2.csv", "2")):
        rows = rows_of(path)
        assert [(row["lattice"], row["branch"], row["format_version"]) for row in rows[::2]] == [
            (name, "0", version) for name in names
        ]
        assert [float(row["transmittance"]) for row in rows] == pytest.approx(result.transmittance.values.ravel())
    with xarray.open_dataset(STORED / "format-2-lattices.nc") as stored:
        assert stored.lattice.values.tolist() == names
        assert [line.get_label() for line in latsim.plot_spectrum(stored, new_axes()).lines] == [
            "square lattice",
            "in-plane triangular lattice",
            "honeycomb lattice (mass 1 and 1.6)",
        ]


def test_theta_and_beta_differ_by_the_angle_of_the_period_in_space(tmp_path):
    result = latsim.sweep(CrackArray(spacing=3, length=4, lattice=ELASTIC), omega=0.5, theta_deg=10)
    latsim.save(result.assign_coords(beta_deg=40), tmp_path / "true.csv")  # a2 leans by 30 degrees
    with pytest.warns(UserWarning, match="beta_deg, theta_deg"):
        latsim.save(result.assign_coords(beta_deg=10), tmp_path / "false.csv")


def test_a_checkpoint_resumes_only_its_own_lattice_and_branch(tmp_path):
    inputs = {"omega": [0.4, 0.5], "beta_deg": 20, "checkpoint": tmp_path / "kept"}
    first = latsim.sweep(cracks(ELASTIC), **inputs)
    size = inputs["checkpoint"].stat().st_size
    assert latsim.sweep(cracks(ELASTIC), branch=0, **inputs).equals(first)
    assert inputs["checkpoint"].stat().st_size == size
    for lattice, branch, cause in ((ELASTIC, 1, "branch"), (DIATOMIC, 0, "lattice"), (Lattice.square(), 0, "lattice")):
        with pytest.raises(LatsimError, match=f"{cause} is"):
            latsim.sweep(cracks(lattice), branch=branch, **inputs)


@pytest.mark.parametrize("lattice", [ELASTIC, EVERY["elastic-square"]])
def test_pressure_and_shear_are_the_divergence_and_the_curl(lattice):
    def field(x, y, s):
        return np.stack(lattice.position(x, y, s), axis=-1) @ np.array([[1, 2], [7, 3]]).T

    x, y = np.meshgrid(range(-6, 3), range(-2, 3))
    assert site_values(cracks(lattice), field, x, y, "pressure") == pytest.approx(1 + 3)
    assert site_values(cracks(lattice), field, x, y, "shear") == pytest.approx(7 - 2)


def test_each_site_lies_on_its_own_tile():
    x, y = np.meshgrid(range(-3, 3), range(4))
    values = np.arange(2.0 * x.size).reshape(*x.shape, 2)
    image = Tiles(DIATOMIC, x, y).draw(new_axes(), values)
    (left, right, bottom, top), pixels = image.get_extent(), image.get_array()
    across, up = DIATOMIC.position(x[..., None], y[..., None], [0, 1])
    row, column = (up - bottom) / (top - bottom) * len(pixels), (across - left) / (right - left) * pixels.shape[1]
    assert np.array_equal(pixels[row.astype(int), column.astype(int)], values)


@pytest.mark.parametrize("kind", ["strip", "duct"])
def test_the_general_dispersion_diagram_is_that_of_the_closed_form(kind):
    def curves(lattice):
        ax = latsim.plot_dispersion(cracks(lattice), kind, floquet_phase=0.4, ax=new_axes())
        return np.array([line.get_ydata() for line in ax.lines])

    assert curves(Lattice.square(stiffness=16, mass=4)) == pytest.approx(2 * curves(Lattice.square()), abs=1e-6)


def test_the_bands_of_the_honeycomb_lattice_meet_at_k():
    ax = Lattice.honeycomb().plot(new_axes())
    assert [label.get_text() for label in ax.get_xticklabels()] == [r"$\Gamma$", "M", "K", r"$\Gamma$"]
    assert [np.interp(ax.get_xticks()[2], *line.get_data()) ** 2 for line in ax.lines] == pytest.approx([3, 3])


def test_solve_takes_a_lattice_and_a_branch(cli):
    line = "solve --lattice triangular:in-plane --spacing 3 --stagger 1 --length 4 --omega 0.5 --beta-deg 30 --branch 1"
    expected = latsim.solve(cracks(ELASTIC), PlaneWave(0.5, beta_deg=30, branch=1))
    assert json.loads(cli(f"{line} --json")[1])["transmittance"] == expected.transmittance
    table = cli(line)[1].split("\n\n")[1].splitlines()
    assert [row.split()[-1] for row in table] == ["branch", *(str(order.branch) for order in expected.orders)]


def test_stored_files_of_defects_and_lattices_are_read():
    assert GeometryFlags(defects=STORED / "defects-unversioned.json").one() == DefectArray(
        spacing=5, stagger=2, bonds={((0, -1), (0, 0)): 0.5}, masses={(1, 2): 3}, pinned=[(4, 1)]
    )
    array = GeometryFlags(defects=STORED / "defects-format-1.json").one()
    assert (array.lattice, dict(array.masses), array.pinned) == (DIATOMIC, {(1, 2, 1): 3}, ((4, 1, 0),))
    assert read_lattice(str(STORED / "lattice-format-1.json")).frequencies(0, 0) ** 2 == pytest.approx([0, 1.5])


@pytest.mark.parametrize(
    ("content", "lattice", "cause"),
    [
        ({}, "hexagonal", "neither a lattice nor a file"),
        ({}, "square:heavy", "cannot be followed by 'heavy'"),
        ({}, "honeycomb:in-plane", "in_plane"),
        ({}, "square:mass=1:mass=2", "given twice"),
        ({"lattice": "honeycomb"}, "square", "given twice"),
        ({"lattice": {"vectors": [[1, 0], [0, 1]]}}, "square", 'no "positions"'),
        ({"lattice": 3}, "square", "must be a name"),
        ({"format_version": 99}, "square", "upgrade"),
    ],
)
def test_a_bad_lattice_is_refused_with_the_cause(cli, content, lattice, cause):
    Path("defects.json").write_text(json.dumps({"spacing": 3, **content}))
    status, _, error = cli(f"geometry --defects defects.json --lattice {lattice}")
    assert status == 2
    assert cause in error
