"""`check` names a slip in the problem or in the labels of a table, and makes none up."""

import json
import math
from dataclasses import replace

import couplings
import numpy as np
import pytest
from helpers import ROOT, cracks
from lattices import EVERY
from matplotlib.figure import Figure
from own_solver import own_field

import latsim
from latsim import Crack, DefectArray, GuidedMode, Plane, PlaneWave, PointForce, RigidLine, Waveguide, check, solve
from latsim.studies.checking.slips import other_geometries

CRACKS, WAVE = cracks(length=4), PlaneWave(1.3, theta_deg=25)
X, Y, U = own_field()


def table_of(geometry, wave, rows=range(6)):
    x, y, s = np.meshgrid(range(-9, 6), rows, range(geometry.lattice.sites_per_cell), indexing="ij")
    return {"x": x, "y": y, "s": s, "u": solve(geometry, wave).field(x, y, s)}


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ({"length": 5}, ["for a crack one bond too long at its tail"]),
        ({"length": 3, "tip": -1}, ["for a crack one bond too short at its tip"]),
        ({"length": 5, "time_sign": 1}, ["for a crack one bond too long at its tail", "conjugated"]),
        ({"theta_deg": -25}, ["for the angle mirrored in the x axis"]),
        ({"theta_deg": 25 - math.degrees(math.atan2(2, 5))}, ["for theta and beta confused"]),
    ],
    ids=str,
)
def test_a_slip_of_an_independent_solver_is_named(solver, words):
    result = check(own_field(**solver), CRACKS, WAVE)
    assert (result.verdict, list(result.diagnosis.changes), result.diagnosis.matches) == ("differ", words, True)
    assert words[0] in str(result)


def test_a_slip_shows_through_the_error_of_thin_layers_and_a_moved_origin():
    x, y, u = own_field(length=5, layer=60)
    found = check((x + 1, y + 1, u), CRACKS, WAVE).diagnosis
    assert (found.geometry, found.shift, found.matches) == (cracks(length=5), (1, 1), False)


def test_a_negated_scattered_part():
    found = check((X, Y, U - 2 * own_field(scattered=True)[2]), CRACKS, WAVE).diagnosis
    assert (list(found.changes), found.negated, found.matches) == (["negated in its scattered part"], True, True)


def test_a_mirror_is_named_where_the_opposite_wave_and_a_shift_would_do_too():
    guide, wave = Waveguide(width=6, lines=[Crack(4, tip=(0, 2))]), GuidedMode(1.2)
    table = table_of(guide, wave)
    assert list(check(table | {"x": -table["x"]}, guide, wave).diagnosis.changes) == ["mirrored along x"]


GUIDE = Waveguide(width=6, walls="free", lines=[Crack(math.inf, tip=(0, 2))])
PAIR = DefectArray(spacing=6, lines=[Crack(3), RigidLine(2, tip=(1, 3))])
TRIANGLES = DefectArray(spacing=3, stagger=1, lines=[Crack(3)], lattice=EVERY["triangular"])


@pytest.mark.parametrize(
    ("stated", "wave", "slip"),
    [
        (GUIDE, GuidedMode(1.2), {"lines": [Crack(math.inf, tip=(0, 3))]}),
        (GUIDE, GuidedMode(1.2), {"walls": "fixed"}),
        (PAIR, WAVE, {"lines": [Crack(3), RigidLine(3, tip=(1, 3))]}),
        (TRIANGLES, WAVE, {"bonds": {((0, -1), (0, 0)): 0}}),
        (TRIANGLES, WAVE, {"lines": [Crack(4)]}),
        (Plane(lines=[Crack(4)]), PointForce(1.1, site=(2, 3)), {"lines": [Crack(4, tip=(1, 0))]}),
    ],
    ids=["row", "walls", "one line of two", "half a cell", "a whole cell", "beside a force"],
)
def test_the_geometry_that_was_solved_is_found(stated, wave, slip):
    solved = replace(stated, **slip)
    wave = replace(wave, index=1) if isinstance(wave, GuidedMode) else wave
    found = check(table_of(solved, wave), stated, wave).diagnosis
    assert (found.geometry, len(found.changes), found.matches) == (solved, 1, True)


def test_a_mirror_in_space_reverses_a_component_too():
    geometry, wave = cracks(3, 1, 3, lattice=EVERY["elastic-triangular"]), PlaneWave(0.6, beta_deg=20)
    table = table_of(geometry, wave)
    x, y = geometry.lattice.position(table["x"], table["y"])
    found = check((x, -y, table["u"] * [1, -1]), geometry, wave).diagnosis
    assert (found.mirrored, found.relabelled, found.shift, found.matches) == ("Y", "uy negated", (0, 0), True)


def test_three_components_with_two_exchanged_or_a_matrix_spring_broken():
    stated = DefectArray(spacing=3, lines=[Crack(3)], grounds={(1, 1): 0.9}, lattice=couplings.LATTICES["three"])
    wave = PlaneWave(couplings.OMEGA, beta_deg=20)
    table = table_of(stated, wave)
    assert check(table, stated, wave, "modal", tolerance=1e-9).matches
    found = check(table | {"u": table["u"][..., [0, 2, 1]]}, stated, wave).diagnosis
    assert (found.relabelled, found.matches) == ("uy and uz exchanged", True)
    solved = replace(stated, lines=[Crack(4)])
    assert check(table_of(solved, wave), stated, wave).diagnosis.geometry == solved


def test_springs_to_ground_and_added_bonds_move_with_the_other_defects():
    def defects(x):
        return DefectArray(spacing=4, grounds={(x, 1): 0.9}, bonds={((x, 0), (x + 2, 1)): 0.8}, masses={(x, 3): 2})

    assert defects(1) in dict(other_geometries(defects(0))).values()


def test_exchanged_sublattices():
    geometry, wave = cracks(3, 1, 3, lattice=EVERY["honeycomb"]), PlaneWave(0.9, beta_deg=20)
    table = table_of(geometry, wave)
    found = check(table | {"s": 1 - table["s"]}, geometry, wave).diagnosis
    assert (found.relabelled, found.matches) == ("its sublattices exchanged", True)


def test_the_nearest_slip_is_not_taken_for_the_true_one():
    """A crack that is two bonds longer comes within a few percent of one that is three longer."""
    wave = PlaneWave(0.9, theta_deg=35)
    result = check(table_of(Plane(lines=[Crack(7)]), wave, range(-4, 5)), Plane(lines=[Crack(4)]), wave)
    assert (result.verdict, result.diagnosis) == ("differ", None)


def test_a_right_field_gets_no_diagnosis_though_it_is_its_own_mirror_image():
    geometry, wave = Plane(masses={(0, 0): 3}), PlaneWave(0.9, theta_deg=0)
    table = table_of(geometry, wave, range(-3, 4))
    result = check(table | {"u": table["u"].round(5)}, geometry, wave)
    assert (result.verdict, result.diagnosis) == ("match", None)


def test_a_slip_reaches_the_output_of_the_command_and_its_file(cli):
    x, y, u = own_field(length=5)
    np.savez("mine.npz", x=x, y=y, u=u)
    options = "--spacing 5 --stagger 2 --length 4 --omega 1.3 --theta-deg 25"
    status, out, _ = cli(f"check mine.npz {options} --json --output result.mat")
    found = json.loads(out)["diagnosis"]
    assert (status, found["slip"], found["geometry"]["length"]) == (1, "for a crack one bond too long at its tail", 5)
    saved = latsim.load("result.mat").attrs
    assert (saved["diagnosis_slip"], json.loads(saved["diagnosis_geometry"])) == (found["slip"], found["geometry"])


def test_what_remains_is_drawn_at_latsims_sites():
    u = U.copy()
    u[3, 20] += 1e-3
    ax = check((X, -Y, u), CRACKS, WAVE).plot(Figure().subplots(), diagnosed=True)
    assert ax.lines[-1].get_xydata()[0].tolist() == [X[3, 20], Y[3, 20]]


def test_a_stored_slip_still_loads_and_is_drawn(cli):
    """Of `own_field(length=5)`, in the rows 0 and 4."""
    path = ROOT / "tests/stored/format-3-check-slip.csv"
    saved = latsim.load(path)
    assert saved["reference"].values == pytest.approx(U[[0, 4]].ravel(), abs=1e-6)
    assert json.loads(saved.attrs["diagnosis_geometry"]) == cracks(length=5).describe()
    assert cli(f"plot {path} --output slip.png")[0] == 0
