"""Each command saves its result, and `latsim plot` draws any file."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from PIL import Image
from saved_results import MAKERS, made

import latsim
from latsim.views.pictures import plot_saved
from latsim.views.saving import as_dataset
from latsim.views.studies import check_dataset

ARRAY = "--spacing 2 --stagger 1 --length 2"


def drawn(name, **options):
    figure = Figure()
    assert plot_saved(as_dataset(made(name)), figure, **options) != "derived result"
    return figure.axes


@pytest.mark.parametrize("name", [name for name in MAKERS if not name.startswith("long")])
def test_every_kind_has_a_labelled_picture(name):
    assert any(ax.get_xlabel() for ax in drawn(name))


def test_a_check_is_drawn_as_one_before_it_is_saved():
    x, y = np.arange(-3, 3), np.arange(2)[:, None]
    table = np.stack(np.broadcast_arrays(x, y, made("solution").field(x, y)), axis=-1).reshape(-1, 3)
    result = latsim.check(table, made("solution").geometry, made("solution").wave)
    assert plot_saved(check_dataset(result), Figure()) == "check"


def test_pictures_show_the_saved_numbers():
    field = as_dataset(made("solution")).field
    np.testing.assert_array_equal(drawn("solution")[0].images[0].get_array(), field.real)
    np.testing.assert_array_equal(drawn("scattering")[0].images[0].get_array(), abs(made("scattering").matrix) ** 2)
    (curve,) = drawn("dips")[0].lines
    assert list(curve.get_xdata()[curve.get_markevery()]) == [dip.omega for dip in made("dips")]
    figure = Figure()
    plot_saved(as_dataset(made("solution")), figure, quantity="opening")
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), abs(made("solution").opening()))


@pytest.mark.parametrize(
    ("line", "file", "variable"),
    [
        (f"dips {ARRAY} --beta-deg 0 --band 0.1:0.2", "r.csv", "width"),
        (f"scattering {ARRAY} --omega 1.3", "r.mat", "matrix"),
        (f"conductance {ARRAY} --temperature 1 --tolerance 0.01", "r.nc", "fraction"),
        (f"design {ARRAY} --omega 1.3 --beta-deg 0 --target 0.9999", "r.mat", "bandwidth"),
        (f"animate {ARRAY} --omega 1.3 --beta-deg 0 --duration 5 --frames 2", "r.nc", "snapshots"),
        (f"geometry {ARRAY}", "r.csv", "stiffness"),
        ("dispersion --spacing 2", "r.nc", "duct_omega"),
        ("bands --lattice honeycomb", "r.mat", "omega"),
    ],
)
def test_each_command_saves_its_result_and_no_picture_unasked(line, file, variable, cli):
    assert cli(f"{line} --output {file}")[0] == 0
    assert [path.name for path in Path().iterdir()] == [file]
    assert variable in latsim.load(file)


def test_plot_draws_beside_the_file_or_where_it_is_told(cli):
    latsim.save(made("honeycomb"), "r.mat")
    assert (cli("plot r.mat")[0], cli(f"plot {ROOT}/tests/stored/format-1.csv --plot old.png")[0]) == (0, 0)
    for name in ("r.png", "old.png"):
        with Image.open(name) as image:
            assert np.asarray(image.convert("L")).std() > 10
    for line, words in [("plot none.nc", "no such file"), ("plot r.mat --component y", "in-plane")]:
        status, _, err = cli(line)
        assert (status, words in err) == (2, True)


def test_a_force_and_a_picture_have_three_components(cli):
    file = ROOT / "tests/stored/lattice-format-2.json"
    line = f"solve --lattice {file} --count 1 --length 2 --omega 1.1 --force-site 0,1 --json"
    status, out, _ = cli(f"{line} --force-direction 0,0,2 --component z --plot z.png")
    printed = json.loads(out)
    assert (status, printed["wave"]["direction"]) == (0, [0, 0, 1])

    # Nothing couples z to x or y, so it moves as on a scalar lattice.
    springs = [(0, (1, 0), 2), (0, (0, 1), 1), (0, (2, 0), -0.125)]
    scalar = latsim.Lattice(vectors=[(1, 0), (0, 1)], positions=[(0, 0)], masses=2, ground=0.5, springs=springs)
    alone = latsim.solve(latsim.Plane(lines=[latsim.Crack(2)], lattice=scalar), latsim.PointForce(1.1, site=(0, 1)))
    opening = [complex(*pair) for pair in printed["opening_at_tip"]]
    assert opening == pytest.approx([0, 0, alone.opening(-1)], abs=1e-9)
