"""Complex frequencies, lossy defects, amplitudes and totals on the command line."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cracks

import latsim
from latsim.cli import numbers
from latsim.cli.geometries import GeometryFlags

ARRAY = "--spacing 5 --stagger 2 --length 5"
LOSSY = ROOT / "tests/stored/defects-format-2.json"


@pytest.mark.parametrize(
    "text",
    [
        *("1.2+0.01i", "1.2+0.01j", "1.2+0.01*i", "1.2+i*0.01", "1.2+i0.01", "1.2 + 0.01 I", "(1.2+0.01j)"),
        *("1.2+1e-2J", "12e-1+.01im", "0.01i+1.2", "1.2+0.01*1i", "1.2+1j*0.01", "+1.2000e+00 + 1.0000e-02i"),
    ],
)
def test_a_complex_frequency_as_people_type_it(text):
    assert numbers.frequency(text) == numbers.values("omega", text) == 1.2 + 0.01j


def test_pi_is_no_imaginary_unit():
    assert numbers.frequency("pi/2+1e-3i") == complex(math.pi / 2, 1e-3)
    assert numbers.frequency("0.5pi") == math.pi / 2
    assert numbers.frequency("1+i") == 1 + 1j


@pytest.mark.parametrize(
    "text", ["1+pi", "1.2+0.01", "1i+2i", "1.20.01i", "1.2 0.01i", "1,2+0,01i", "1+2i3", "1+pi/0i"]
)
def test_what_is_no_complex_number_is_refused(text):
    with pytest.raises(latsim.LatsimError, match="must be a number"):
        numbers.frequency(text)


def test_solve_takes_damping_in_either_way(cli):
    expected = latsim.solve(cracks(), latsim.PlaneWave(1.2 + 0.01j, beta_deg=20))
    for wave in "--omega 1.2+0.01i", "--omega 1.2 --damping 0.01":
        found = json.loads(cli(f"solve {ARRAY} {wave} --beta-deg 20 --json")[1])
        assert (found["transmittance"], found["format_version"]) == (expected.transmittance, 2)
        assert (found["wave"]["omega"], complex(*found["floquet_phase"])) == ([1.2, 0.01], expected.floquet_phase)
    assert "1.2+0.01j" in cli(f"solve {ARRAY} --omega 1.2+0.01i --beta-deg 20")[1]


def test_sweep_and_compare_take_lists_and_ranges_of_damping(cli):
    expected = latsim.sweep(cracks(), omega=[1, 1.5], damping=[0, 0.01, 0.02], beta_deg=20).transmittance
    for waves, values in [
        ("--omega 1,1.5 --damping 0:0.02:3", expected),
        ("--omega 1+0.01i:1.5+0.01i:2", expected[:, 1]),
        ("--omega 1+0.02j,1.5+0.02j", expected[:, 2]),
    ]:
        found = json.loads(cli(f"sweep {ARRAY} {waves} --beta-deg 20 --json")[1])
        assert found["transmittance"] == pytest.approx(values.values.ravel(), abs=1e-13)
        assert found["format_version"] == 2
    assert json.loads(cli(f"sweep {ARRAY} --omega 1 --beta-deg 20 --json")[1])["format_version"] == 1
    status, out, _ = cli(f"compare {ARRAY} --omega 1.2 --damping 0,0.01 --beta-deg 20 --method green")
    assert (status, out.split()[0]) == (0, "damping")


def test_sweep_prints_amplitudes_and_totals(cli):
    line = f"sweep {ARRAY} --omega 0.5,1.3,2.9 --beta-deg 0 --amplitudes"
    orders = json.loads(cli(f"{line} --json")[1])["orders"]
    assert orders["point"] == [0] * 2 + [1] * 6
    assert orders["order"] == [0, 0, -1, 0, 1, -1, 0, 1]
    first = latsim.solve(cracks(), latsim.PlaneWave(0.5, beta_deg=0)).orders[0]
    assert (orders["side"][0], complex(*orders["amplitude"][0])) == (first.side, pytest.approx(first.amplitude))
    assert f"{first.amplitude:.12f}" in cli(line)[1]
    total = latsim.scattering_matrix(cracks(), 1.3, math.pi / 2).total_transmission
    assert f"{total:.12f}"[:-1] in cli(f"sweep {ARRAY} --omega 1.3 --floquet-phase pi/2")[1]


def test_a_file_of_lossy_defects(cli):
    bonds, masses = {((0, -1), (0, 0)): 0.5 - 0.125j, ((1, 1), (2, 1)): 2.5}, {(1, 2): 3 + 0.25j, (0, 1): 1.5 + 0.5j}
    array = latsim.DefectArray(spacing=3, stagger=1, bonds=bonds, masses=masses, pinned=[(4, 1)])
    assert GeometryFlags(defects=LOSSY).one() == array
    Path("again.json").write_text(json.dumps(array.describe()))
    absorptance = latsim.solve(array, latsim.PlaneWave(1.1, beta_deg=10)).absorptance
    for command in "solve", "sweep", "compare":
        line = f"{command} --defects again.json --omega 1.1 --beta-deg 10"
        assert f"{absorptance:.12f}"[:-3] in cli(line)[1]
        np.testing.assert_allclose(json.loads(cli(f"{line} --json")[1])["absorptance"], absorptance, atol=1e-9)


@pytest.mark.parametrize(
    ("mass", "words"),
    [
        ("1+0.1j", "in quotes"),
        ("(1+0.1j)", "in quotes"),
        ('"1,5+0,1j"', "decimals take a point"),
        ("[1, 0.1, 2]", "[real, imaginary]"),
        ('[1, "a"]', "each part of the mass"),
        ("[1, -0.1]", "exp(-i omega t)"),
    ],
)
def test_a_bad_complex_mass_names_its_cause(mass, words, cli):
    Path("d.json").write_text(f'{{"spacing": 1, "masses": [[[0, 0], {mass}]]}}')
    status, _, err = cli("solve --defects d.json --omega 1 --beta-deg 0")
    assert (status, words in err) == (2, True), err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve --omega 1+0.1i --damping 0.1 --beta-deg 0", "given twice"),
        ("solve --omega 1-0.1i --beta-deg 0", "gain"),
        ("solve --omega 1 --damping 0.1i --beta-deg 0", "leave out the i"),
        ("sweep --omega 1:2:5+0.1i --beta-deg 0", "as --damping"),
        ("sweep --omega 1:2+0.1i:5 --beta-deg 0", "as --damping"),
        ("sweep --omega 1 --floquet-phase 0 --damping 0.1", "no meaning with damping"),
        ("sweep --omega 1 --floquet-phase 0+0.1i", "must be real"),
        ("sweep --adaptive --floquet-phase 0", "one angle"),
        ("sweep --omega 1 --beta-deg 0 --quantity absorptance --plot p.png", "needs lossy"),
        ("solve --omega 1 --beta-deg 0 --rows 0:3", "Give --plot or --output too"),
        ("solve --omega 1 --beta-deg 0 --rows 3:0 --output s.nc", "Use 0:3"),
        ("solve --omega 1 --beta-deg 0 --rows 0:1e9 --output s.nc", "too large"),
        ("animate --omega 1+0.1i --beta-deg 0 --output a.gif", "damp"),
        ("compare --omega 1 --floquet-phase 0", "goes with --duct-mode"),
    ],
)
def test_bad_damping_names_its_cause(line, words, cli):
    status, _, err = cli(f"{line} {ARRAY}")
    assert (status, words in err) == (2, True), err


@pytest.mark.parametrize("name", ["s.nc", "s.mat", "s.csv"])
def test_solve_saves_the_whole_solution(name, cli):
    assert cli(f"solve {ARRAY} --omega 1.2+0.01i --beta-deg 20 --output {name} --columns -7:2 --rows -1:3")[0] == 0
    stored, solution = latsim.load(name), latsim.solve(cracks(), latsim.PlaneWave(1.2 + 0.01j, beta_deg=20))
    np.testing.assert_array_equal(stored["field"], solution.field(np.arange(-7, 3), np.arange(-1, 4)[:, None]))
    assert (stored.transmittance, stored.omega, stored.damping) == (solution.transmittance, 1.2, 0.01)


def test_solve_still_saves_a_point_of_a_sweep(cli):
    for command in "solve", "sweep":
        for suffix in "csv", "nc":
            assert cli(f"{command} {ARRAY} --omega 1.2 --beta-deg 20 --output {command}.{suffix}")[0] == 0
    assert Path("solve.csv").read_text() == Path("sweep.csv").read_text()
    whole, point = latsim.load("solve.nc"), latsim.load("sweep.nc")
    assert all(whole[name].identical(point[name]) for name in point.variables)


@pytest.mark.parametrize(
    "options",
    ["--beta-deg 20 --damping 0,0.01 --amplitudes", "--floquet-phase 0,1", "--duct-mode 0 --damping 0.01 --amplitudes"],
)
@pytest.mark.parametrize("suffix", ["nc", "csv", "mat"])
def test_each_kind_of_sweep_is_saved_as_printed(options, suffix, cli):
    status, out, _ = cli(f"sweep --spacing 3 --length inf --omega 0.5,1.7,2.9 {options} --output r.{suffix} --json")
    printed, stored = json.loads(out), latsim.load(f"r.{suffix}")
    name = "total_transmission" if "total_transmission" in printed else "transmittance"
    assert status == 0
    np.testing.assert_array_equal(stored[name].values.ravel(), np.array(printed[name], float))
    if "orders" in printed:
        amplitudes = stored.amplitude.values[stored.amplitude.notnull()]
        assert amplitudes.tolist() == [complex(*pair) for pair in printed["orders"]["amplitude"]]
