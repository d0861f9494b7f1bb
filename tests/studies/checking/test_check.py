"""`check`: its verdict, and the diagnoses that it gives and withholds."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cracks
from lattices import EVERY
from matplotlib.figure import Figure
from own_solver import own_field

import latsim
from latsim import DuctMode, LatsimError, PlaneWave, check, solve

CRACKS, WAVE = cracks(length=4), PlaneWave(1.3, theta_deg=25)
OPTIONS = "--spacing 5 --stagger 2 --length 4 --omega 1.3 --theta-deg 25"
X, Y, U = own_field()


def changes(result):
    found = result.diagnosis
    names = "conjugated", "scattered", "opposite", "swapped", "shifted", "scaled"
    return set() if found is None else {name for name in names if getattr(found, name)}


def test_an_independent_solver_matches():
    result = check((X, Y, U), CRACKS, WAVE, tolerance=1e-6)
    assert result
    assert (result.verdict, result.diagnosis) == ("match", None)
    assert result.uncertainty < 1e-12


def test_the_errors_are_those_put_in():
    u = U.copy()
    u[2, 3] += 0.03 + 0.04j
    u[4, 20] -= 0.01
    result = check((X, Y, u), CRACKS, WAVE)
    assert not result
    assert (result.verdict, result.worst_site, result.diagnosis) == ("differ", (-12, 2), None)
    assert (result.largest_error, result.mean_error) == pytest.approx((0.05, 0.06 / u.size), abs=1e-6)
    assert check((X, Y, u), CRACKS, WAVE, tolerance=0.051).matches


@pytest.mark.parametrize(
    ("solver", "expected"),
    [
        ({"time_sign": 1}, {"conjugated"}),
        ({"time_sign": 1, "wave_sign": -1}, {"conjugated", "opposite"}),
        ({"wave_sign": 1}, {"opposite"}),
        ({"scattered": True}, {"scattered"}),
        ({"tip": 4}, {"shifted"}),
        ({"tip": 1, "time_sign": 1, "scattered": True}, {"shifted", "conjugated", "scattered"}),
    ],
)
@pytest.mark.parametrize("layer", [300, 40])
def test_a_solver_with_other_conventions_is_diagnosed_and_does_not_match(solver, expected, layer):
    result = check(own_field(layer=layer, **solver), CRACKS, WAVE)
    assert not result.matches
    assert changes(result) == expected
    assert result.diagnosis.shift == (solver.get("tip", 0), 0)
    assert result.diagnosis.matches == (layer == 300)
    assert layer == 300 or 1e-3 < result.diagnosis.largest_error < 0.02


def test_with_damping():
    damped = PlaneWave(1.2 + 0.05j, theta_deg=25)
    assert check(own_field(damped.omega), CRACKS, damped, tolerance=1e-8).matches
    assert check(own_field(1.2), CRACKS, damped).verdict == "differ"
    result = check(own_field(1.2 - 0.05j, time_sign=1, tip=4), CRACKS, damped, tolerance=1e-8)
    assert (changes(result), result.diagnosis.matches) == ({"conjugated", "shifted"}, True)
    with pytest.raises(LatsimError, match="too far out"):
        check((X + 10**6, Y, U), CRACKS, damped)


def test_a_moved_crack_brings_the_phase_of_the_incident_wave():
    _, _, incident = own_field(length=0)
    found = check(own_field(tip=4), CRACKS, WAVE).diagnosis
    assert found.factor == pytest.approx(incident[X == 4][0], abs=1e-12)


@pytest.mark.parametrize("shift", [(1, 1), (16, 1), (-3, 4), (101, 6)])
def test_indices_for_coordinates_are_a_shift_without_a_factor(shift):
    found = check((X + shift[0], Y + shift[1], U), CRACKS, WAVE).diagnosis
    assert (found.shift, found.factor, found.matches) == (shift, 1, True)


@pytest.mark.parametrize(
    ("geometry", "wave", "rows"),
    [
        (latsim.Waveguide(width=30, lines=[latsim.Crack(3, tip=(0, 4))]), latsim.GuidedMode(0.9, index=2), range(1, 7)),
        (latsim.Plane(lines=[latsim.Crack(3, tip=(20, 30))]), WAVE, range(27, 33)),
        (cracks(0, 7, 3), WAVE, range(-3, 3)),
        (cracks(2, -9, 3), WAVE, range(-3, 3)),
    ],
    ids=["a part of a guide", "far from the origin", "collinear", "steep"],
)
def test_indices_for_coordinates_in_any_setting(geometry, wave, rows):
    x, y = np.meshgrid(np.arange(-9, 9) + geometry.box.right, rows)
    shift = 1 - x.min(), -y.min()
    found = check((x + shift[0], y + shift[1], solve(geometry, wave).field(x, y)), geometry, wave).diagnosis
    assert (found.shift, found.factor, found.matches) == (shift, 1, True)


def test_exchanged_axes():
    assert changes(check((Y, X, U), CRACKS, WAVE)) == {"swapped"}


@pytest.mark.parametrize("noise", [0, 1e-2])
def test_all_changes_at_once(noise):
    _, _, u = own_field(time_sign=1, scattered=True)
    u = u + noise * np.random.default_rng(1).normal(size=(*u.shape, 2)) @ [0.7, 0.7j]
    result = check((X + 1, Y + 1, (2 - 3j) * u), CRACKS, WAVE)
    assert changes(result) == {"conjugated", "scattered", "shifted", "scaled"}
    assert result.diagnosis.shift == (1, 1)
    assert result.diagnosis.factor == pytest.approx(2 - 3j, abs=1e-5 + 2 * noise)


def test_a_poor_solver_with_the_right_conventions_gets_no_diagnosis():
    for layer in (12, 22, 40):
        result = check(own_field(layer=layer), CRACKS, WAVE)
        assert (result.verdict, result.diagnosis) == ("differ", None)


@pytest.mark.parametrize("other", [{"length": 7}, {"omega": 1.32}, {"theta_deg": 28}], ids=str)
def test_another_problem_gets_no_diagnosis(other):
    result = check(own_field(**other), CRACKS, WAVE)
    assert (result.verdict, result.diagnosis) == ("differ", None)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_arbitrary_values_get_no_diagnosis(count):
    random = np.random.default_rng(count)
    for _ in range(4):
        table = np.arange(count), np.zeros(count), random.normal(size=(count, 2)) @ [1, 1j]
        assert check(table, CRACKS, WAVE).diagnosis is None


def test_sites_that_see_one_plane_wave_cannot_show_a_factor():
    """Behind the cracks, any crack's field is a multiple of any other's."""
    wave, (x, y) = PlaneWave(0.4, theta_deg=25), np.meshgrid(range(-300, -200), range(5))
    result = check((x, y, solve(cracks(length=9), wave).field(x, y)), CRACKS, wave)
    assert (result.verdict, result.diagnosis) == ("differ", None)
    assert "see too little of the defects" in str(result)


@pytest.mark.parametrize("name", ["triangular", "honeycomb", "elastic-triangular", "kagome"])
def test_any_lattice_by_cells_and_by_positions(name):
    lattice = EVERY[name]
    geometry, wave = cracks(3, 1, 3, lattice=lattice), PlaneWave(0.6, beta_deg=20)
    x, y, s = np.meshgrid(range(-8, 6), range(-2, 4), range(lattice.sites_per_cell), indexing="ij")
    solution = solve(geometry, wave, "modal")
    u = solution.field(x, y, s)
    assert check({"x": x, "y": y, "s": s, "u": u}, geometry, wave, tolerance=1e-9).matches
    assert check((x[..., 0], y[..., 0], solution.field(x[..., 0], y[..., 0])), geometry, wave).matches
    result = check((*np.round(lattice.position(x + 2, y + 1, s), 3), u.conj()), geometry, wave)
    assert changes(result) == {"conjugated", "shifted"}
    assert (result.diagnosis.shift, result.diagnosis.matches) == ((2, 1), True)

    u[3, 2, -1] += 1
    ax = check({"x": x, "y": y, "s": s, "u": u}, geometry, wave).plot(Figure().subplots())
    assert ax.lines[-1].get_xydata()[0] == pytest.approx(np.array(lattice.position(-5, 0, s.max())))


def test_semi_infinite_cracks_with_their_tips_elsewhere():
    geometry = cracks(length=math.inf)
    for wave in (WAVE, DuctMode(1.3, index=1, floquet_phase=0.4)):
        found = check((X + 1, Y, 1j * solve(geometry, wave, "modal").field(X, Y)), geometry, wave).diagnosis
        assert (found.shift, found.factor) == ((1, 0), pytest.approx(1j))


def test_the_uncertainty_covers_a_poor_reference_and_withholds_the_verdict():
    result = check((X, Y, U), CRACKS, WAVE, latsim.Absorbing(thickness=15))
    assert result.verdict == "undecided"
    assert result.uncertainty > 0.9 * result.largest_error > 1e-4


def test_sites_too_far_out_for_their_phase_are_undecided():
    x = X + 10**13
    assert check((x, Y, solve(CRACKS, WAVE).field(x, Y)), CRACKS, WAVE).verdict == "undecided"


def test_one_site_far_out_does_not_hide_an_error_near_by():
    result = check((np.append(X, 10**13), np.append(Y, 0), np.append(U.conj(), 1)), CRACKS, WAVE)
    assert (result.verdict, changes(result), result.diagnosis.matches) == ("differ", {"conjugated"}, False)


def test_zeros_do_not_match_where_the_field_is_all_but_zero():
    wall = latsim.DefectArray(spacing=1, pinned=[(0, 0)])
    result = check((range(-9, 0), 0, np.zeros(9, complex)), wall, PlaneWave(1.0, theta_deg=0))
    assert result.verdict == "undecided"


def test_a_picture_of_no_diagnosis_is_refused():
    with pytest.raises(LatsimError, match="no diagnosis"):
        check((X, Y, U), CRACKS, WAVE).plot(diagnosed=True)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".mat"])
@pytest.mark.parametrize("name", ["honeycomb", "elastic-triangular"])
def test_a_solution_that_latsim_saved_is_a_table(name, suffix, tmp_path):
    geometry, wave = cracks(3, 1, 3, lattice=EVERY[name]), PlaneWave(0.6, beta_deg=20)
    path = tmp_path / f"solution{suffix}"
    latsim.save(solve(geometry, wave, "modal"), path, x=(-5, 2), y=(0, 2))
    result = check(path, geometry, wave, tolerance=1e-9)
    assert (result.verdict, len(result.x)) == ("match", 24 * geometry.lattice.sites_per_cell)


def write(name, u):
    np.savetxt(name, np.column_stack([X.ravel(), Y.ravel(), u.real.ravel(), u.imag.ravel()]), header="x y re im")


def test_the_command_tells_by_its_status(cli):
    write("right.txt", U)
    write("other.txt", U.conj())
    status, out, _ = cli(f"check right.txt {OPTIONS}")
    assert (status, out.split("\n")[0]) == (0, "The table matches latsim within 0.0001.")
    assert cli(f"check right.txt {OPTIONS} --tolerance 1e-13")[0] == 1
    status, out, _ = cli(f"check other.txt {OPTIONS} --json --plot error.png")
    report = json.loads(out)
    assert (status, report["matches"], report["diagnosis"]["conjugated"]) == (1, False, True)
    assert report["largest_error"] == pytest.approx(2 * np.abs(U.imag).max(), abs=1e-6)
    assert Path("error.png").exists()


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".mat"])
def test_a_check_is_saved_and_drawn_again(cli, suffix):
    _, _, u = own_field(1.3 + 0.01j)
    write("mine.txt", -2 * u)
    status, out, _ = cli(f"check mine.txt {OPTIONS} --damping 0.01 --output result{suffix}")
    assert (status, "scaled by -2:" in out) == (1, True)
    saved = latsim.load(f"result{suffix}")
    assert (saved["verdict"], saved.attrs["damping"]) == ("differ", 0.01)
    assert np.array_equal(saved["displacement"], -2 * u.ravel())
    assert saved["error"].values == pytest.approx(3 * np.abs(u).ravel())
    assert complex(saved["diagnosis_factor"]) == pytest.approx(-2)
    if suffix == ".mat":
        assert cli("plot result.mat")[0] == 0
        assert Path("result.png").exists()


def test_a_stored_check_still_loads(cli):
    """Of `own_field(time_sign=1)`, in the row y = 0."""
    saved = latsim.load(ROOT / "tests/stored/format-3-check.csv")
    assert saved["reference"].values == pytest.approx(U[0], abs=1e-6)
    assert (saved["verdict"], saved.attrs["diagnosis"]) == ("differ", "conjugated")
    assert cli(f"plot {ROOT}/tests/stored/format-3-check.csv --output old.png")[0] == 0


def test_the_command_names_its_own_flags_and_spares_the_table(cli):
    write("holes.csv", np.where(X == 3, np.nan, U))
    status, _, err = cli(f"check holes.csv {OPTIONS}")
    assert status == 2
    assert all(part in err for part in ("5 of 155 rows", "line 20", "--skip-nan"))
    assert cli(f"check holes.csv {OPTIONS} --skip-nan")[0] == 0
    assert "would be lost" in cli(f"check holes.csv {OPTIONS} --skip-nan --output holes.csv")[2]
