"""Guides, lines and collinear cracks in sweeps, files, checks, simulations, pictures and commands."""

import dataclasses
import json
import math

import numpy as np
import pytest
import xarray
from helpers import ROOT, cracks, powers
from lattices import EVERY
from matplotlib.figure import Figure

import latsim
from latsim import Crack, DefectArray, DuctMode, GuidedMode, LatsimError, Lattice, PlaneWave, RigidLine, Waveguide

STORED = ROOT / "tests/stored"
LINES = [Crack(math.inf, tip=(0, 3)), RigidLine(2, tip=(4, 5))]
FORK = Waveguide(width=7, walls=("fixed", "free"), lines=LINES, masses={(2, 1): 3})
FINITE = Waveguide(width=5, lines=[Crack(3, tip=(0, 2))], masses={(1, 3): 2})
PLATES = DefectArray(spacing=6, stagger=2, lines=[RigidLine(math.inf, tip=(1, 2)), Crack(math.inf, tip=(0, 5))])
COLLINEAR = cracks(0, -6, 4)


def fork_spectrum(**options):
    return latsim.sweep(FORK, omega=[0.3, 1.1, 1.7], guided_mode=[0, 1], side="left", amplitudes=True, **options)


@pytest.mark.parametrize(
    ("geometry", "arguments", "wave"),
    [
        (FORK, {"guided_mode": 1}, GuidedMode(1, index=1)),
        (FORK, {"side": "left", "duct": 1, "damping": 0.01}, GuidedMode(1 + 0.01j, side="left", duct=1)),
        (dataclasses.replace(FORK, lattice=Lattice.triangular()), {"guided_mode": 0}, GuidedMode(1)),
        (FINITE, {"side": "left"}, GuidedMode(1, side="left")),
        (PLATES, {"duct_mode": 0, "duct": 1, "floquet_phase": 0.4}, DuctMode(1, duct=1, floquet_phase=0.4)),
        (COLLINEAR, {"theta_deg": 70}, PlaneWave(1, theta_deg=70)),
    ],
)
def test_a_sweep_has_the_powers_and_the_orders_of_solve(geometry, arguments, wave):
    result = latsim.sweep(geometry, omega=[1.15, 1.55], amplitudes=True, **arguments)
    assert json.loads(result.attrs["geometry"]) == geometry.describe()
    for omega in result.omega.values:
        point, solution = (
            result.sel(omega=omega),
            latsim.solve(geometry, dataclasses.replace(wave, omega=omega + 1j * wave.omega.imag)),
        )
        assert powers(point) == pytest.approx(powers(solution), abs=1e-13)
        assert int(point.amplitude.notnull().sum()) == len(solution.orders)
        for order in solution.orders:
            labels = {"side": order.side, "order": order.order if order.duct_index is None else order.duct_index}
            labels |= {"outgoing_duct": order.duct or 0} if "outgoing_duct" in point.dims else {}
            assert point.amplitude.sel(labels).item() == pytest.approx(order.amplitude, abs=1e-13)


def test_a_sweep_of_guides_with_no_mode_is_their_total_transmission(tmp_path):
    guides = [dataclasses.replace(FINITE, width=width) for width in (5, 6, 8)]
    result = latsim.sweep(guides, omega=[0.2, 1.3, 3.0], output=tmp_path / "t.csv")
    expected = [latsim.scattering_matrix(each, 1.3).total_transmission for each in guides]
    np.testing.assert_allclose(result.total_transmission, [[0, each, np.nan] for each in expected], atol=1e-13)
    assert latsim.load(tmp_path / "t.csv").width.values.tolist() == [5, 6, 8]
    assert latsim.plot_spectrum(result.sel(omega=1.3), Figure().subplots()).get_xlabel() == "width"


def test_one_pulse_serves_all_the_frequencies_of_a_mode_that_leaves_a_duct_at_rest():
    arguments = {"omega": [1.05, 1.1], "side": "left", "duct": 1}
    stepped, exact = (latsim.sweep(FORK, method=method, **arguments) for method in ("time-domain", "modal"))
    np.testing.assert_allclose(stepped.transmittance, exact.transmittance, atol=1e-6)


def test_a_checkpoint_keeps_the_ducts_and_knows_the_side(tmp_path):
    done, path = [], tmp_path / "c"
    first = fork_spectrum(checkpoint=path)
    assert first.status.values.tolist() == [["ok", "cut-off"], ["ok", "ok"], ["ok", "ok"]]
    xarray.testing.assert_identical(fork_spectrum(checkpoint=path, progress=lambda *count: done.append(count)), first)
    assert done[0] == (6, 6)
    with pytest.raises(LatsimError, match=r"from_left is 1\.0 there and 0\.0 here"):
        latsim.sweep(FORK, omega=[0.3, 1.1, 1.7], guided_mode=[0, 1], amplitudes=True, checkpoint=path)


def test_a_sweep_of_a_guide_stored_in_format_3_is_that_of_today():
    stored, today = latsim.load(STORED / "format-3-guide.csv"), fork_spectrum()
    for name in ("amplitude", "transmittance", "from_left", "guided_mode", "outgoing_duct", "width"):
        xarray.testing.assert_allclose(stored.variables[name], today.variables[name], atol=1e-12)


def test_sweeps_from_two_sides_are_not_saved_under_one_label(tmp_path):
    right, left = (latsim.sweep(FORK, omega=[omega], side=side) for omega, side in ((1.1, "right"), (1.2, "left")))
    with pytest.warns(UserWarning, match="from_left"):
        latsim.save(xarray.concat([right, left], "omega", coords="minimal", compat="override"), tmp_path / "r.nc")


@pytest.mark.parametrize(
    ("geometry", "arguments", "message"),
    [
        (FORK, {"beta_deg": 0}, "take no beta_deg"),
        (FORK, {"duct_mode": 0}, "take no duct_mode"),
        (FORK, {"floquet_phase": [0, 1]}, "take no floquet_phase"),
        (FORK, {"guided_mode": [0, 7]}, "modes 0 to 6"),
        (FORK, {"amplitudes": True}, "Give an angle, duct_mode or guided_mode"),
        (PLATES, {"guided_mode": 0}, "is for a Waveguide"),
        (PLATES, {"beta_deg": 0, "duct": 1}, "leave duct out"),
        ([PLATES, FORK], {"floquet_phase": 0}, "cannot hold both"),
    ],
)
def test_a_sweep_with_the_wrong_kind_of_wave_is_refused(geometry, arguments, message):
    with pytest.raises(LatsimError, match=message):
        latsim.sweep(geometry, omega=1.1, **arguments)


@pytest.mark.parametrize(
    "lattice", [Lattice.square(), EVERY["elastic-triangular"], EVERY["long-springs"]], ids=range(3)
)
@pytest.mark.parametrize("omega", [1.1, 1.1 + 0.05j])
def test_the_greens_function_of_a_guide_is_what_a_pin_sends_out(lattice, omega):
    intact, (x, y) = Waveguide(width=4, walls=("free", "fixed"), lattice=lattice), np.mgrid[-9:9, -1:5]
    pinned = latsim.solve(dataclasses.replace(intact, pinned=[(0, 0)]), GuidedMode(omega), "modal")
    size = lattice.branches
    green = latsim.greens_function(intact, omega, 0, x, y).reshape(*x.shape, size, size)
    force = np.linalg.solve(green[9, 1], np.ravel(pinned.field(0, 0, scattered=True)))
    assert (green @ force).ravel() == pytest.approx(pinned.field(x, y, scattered=True).ravel(), abs=1e-11)
    with pytest.raises(LatsimError, match="infinite"):
        latsim.greens_function(Waveguide(width=5), 1.0, 0, 0, 0)


def test_the_greens_function_of_a_collinear_period_repeats_along_x():
    along, across = latsim.greens_function(COLLINEAR, 1.1, 0.7, [2, -4], 3)
    assert across == pytest.approx(np.exp(0.7j) * along)
    assert along == pytest.approx(latsim.greens_function(cracks(6, 0), 1.1, -0.7, 3, 2))


@pytest.mark.parametrize(
    ("geometry", "wave"),
    [
        (FORK, GuidedMode(0.9)),
        (FORK, GuidedMode(1.1, side="left", duct=1)),
        (dataclasses.replace(FINITE, lattice=Lattice.triangular()), GuidedMode(1.0, side="left")),
        (dataclasses.replace(PLATES, lattice=Lattice.triangular()), DuctMode(1.15, duct=1, floquet_phase=0.5)),
        (COLLINEAR, PlaneWave(0.6, beta_deg=10)),
    ],
    ids=range(5),
)
def test_a_wide_packet_is_transmitted_as_its_carrier_is(geometry, wave):
    run = latsim.simulate(geometry, latsim.WavePacket(wave, width=60), tolerance=0.01)
    from_left = isinstance(wave, DuctMode) or getattr(wave, "side", "") == "left"
    through = (run.energy_right if from_left else run.energy_left)[-1] / run.energy[0]
    assert through == pytest.approx(latsim.solve(geometry, wave).transmittance, abs=0.01)
    assert run.energy_inside + run.energy_left + run.energy_right == pytest.approx(0, abs=1e-9 * run.energy[0])


@pytest.mark.parametrize("geometry", [FORK, COLLINEAR, cracks(0, 5, 2)], ids=range(3))
def test_a_force_moves_its_own_site_first_and_the_snapshots_hold_the_probes(geometry):
    probes, phase = [(1, 2), (3, 0), (-8, 5)], 0 if geometry.wall_sides else 0.6
    force = latsim.PointForce(1.0, site=probes[0], floquet_phase=phase)
    run = latsim.simulate(geometry, force, steps=90, probes=probes, snapshot_every=1, extent=9, layers=0)
    assert run.geometry is geometry
    assert run.field(*np.transpose(probes)) == pytest.approx(run.probes, abs=1e-14)
    assert (np.abs(run.probes[1]) > 1e-100).tolist() == [True, False, False]
    assert not geometry.wall_sides or not run.field(0, [-1, 7]).any()


@pytest.mark.parametrize(
    ("source", "probes", "message"),
    [
        (latsim.PointForce(1.0, site=(0, 7)), (), "force in row 7 is outside the walls"),
        (latsim.PointForce(1.0), [(0, -1)], "probe in row -1 is outside the walls"),
        (latsim.PointForce(1.0, floquet_phase=1), (), "no period"),
    ],
)
def test_a_simulation_outside_the_walls_is_refused(source, probes, message):
    with pytest.raises(LatsimError, match=message):
        latsim.simulate(FORK, source, probes=probes, steps=5)


@pytest.mark.parametrize(
    ("geometry", "wave", "rows"),
    [(FORK, GuidedMode(1.2, side="left", duct=1), range(7)), (COLLINEAR, PlaneWave(1.2, beta_deg=20), range(-6, 6))],
    ids=["guide", "collinear"],
)
def test_check_finds_indices_that_start_at_one_and_the_other_time_factor(geometry, wave, rows):
    x, y = np.meshgrid(range(-9, 9), rows)
    field = latsim.solve(geometry, wave).field(x, y)
    assert latsim.check((x, y, field), geometry, wave).matches
    found = latsim.check((x + 2, y + 1, field.conj()), geometry, wave).diagnosis
    assert (found.conjugated, found.shift, found.matches) == (True, (2, 1), True)


def test_check_finds_a_mode_from_the_other_side():
    x, y = np.meshgrid(range(-9, 9), range(5))
    field = latsim.solve(FINITE, GuidedMode(1.2, side="left")).field(x, y)
    assert latsim.check((x, y, field), FINITE, GuidedMode(1.2)).diagnosis.opposite


def test_pictures_show_the_walls_and_each_duct():
    ax = latsim.solve(FORK, GuidedMode(1.2, side="left", duct=1)).plot(Figure().subplots(), flow=True)
    assert ax.images[0].colorbar.alpha == ax.images[0].get_alpha() < 1
    assert [patch.get_hatch() for patch in ax.patches] == ["////", None]
    assert "width 7, fixed below, free above" in ax.get_title()
    assert "duct 1, mode 0, from the left" in ax.get_title().replace("\n", " ")
    assert ax.images[0].get_array().shape[0] == 7
    bands = latsim.plot_dispersion(FORK, "duct", ax=Figure().subplots())
    assert [text.get_text() for text in bands.get_legend().get_texts()] == ["duct 0", "duct 1"]
    cut_offs = [*2 * np.sin((np.arange(3) + 0.5) * np.pi / 7), *2 * np.sin(np.arange(4) * np.pi / 8)]
    assert [line.get_ydata().min() for line in bands.lines] == pytest.approx(cut_offs, abs=1e-12)


GUIDE_FILE = f"--defects {STORED / 'defects-format-2-guide.json'}"


def test_the_commands_solve_the_guide_of_a_file_or_of_flags(cli):
    status, out, _ = cli(f"solve {GUIDE_FILE} --omega 1.2 --side left --duct 1 --json")
    printed, expected = json.loads(out), latsim.solve(FORK, GuidedMode(1.2, side="left", duct=1))
    assert (status, printed["geometry"], printed["transmittance"]) == (0, FORK.describe(), expected.transmittance)
    assert [order["duct"] for order in printed["orders"]] == [order.duct for order in expected.orders]
    printed = json.loads(cli("sweep --width 4:5 --walls free,fixed --length inf --omega 1.2 --guided-mode 1 --json")[1])
    fork = Waveguide(width=5, walls=("free", "fixed"), lines=[Crack(math.inf, tip=(0, 2))])
    assert printed["width"] == [4, 5]
    assert printed["transmittance"][1] == latsim.solve(fork, GuidedMode(1.2, index=1)).transmittance


@pytest.mark.parametrize(
    "line",
    [
        f"solve {GUIDE_FILE} --omega 1.2",
        f"geometry {GUIDE_FILE}",
        f"dispersion {GUIDE_FILE}",
        f"scattering {GUIDE_FILE} --omega 1.2",
        f"compare {GUIDE_FILE} --omega 1.2",
        "dips --width 3 --length 2 --band 0.8:1.3",
        "conductance --width 1 --length 1 --temperature 1 --tolerance 0.01",
        "animate --guide-width 4 --length inf --omega 1 --frames 3 --duration 9",
        "solve --spacing 0 --stagger 5 --length 3 --omega 1 --beta-deg 10",
        "animate --spacing 0 --stagger -5 --length 3 --omega 1 --beta-deg 10 --frames 3 --duration 9",
    ],
    ids=lambda line: line.split()[0],
)
def test_each_command_saves_a_result_that_can_be_drawn(cli, line):
    assert cli(f"{line} --output r.nc")[0] == 0
    described = json.loads(latsim.load("r.nc").attrs["geometry"])
    assert described.get("setting") == "waveguide" or described["spacing"] == 0
    assert cli("plot r.nc --plot r.png")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--width 5 --spacing 5 --length 2", "Give one kind"),
        ("--width 5 --beta-deg 0", "take no --beta-deg"),
        ("--walls free", "--width is missing"),
        ("--spacing 5 --length 2 --guided-mode 1", "--guided-mode is for a Waveguide"),
        ("--width 5 --guided-mode 0,1", "takes one number"),
        (f"{GUIDE_FILE} --walls free", "walls are given twice"),
        (f"{GUIDE_FILE} --spacing 4", "Keep one kind"),
    ],
)
def test_flags_that_do_not_fit_together_are_refused(cli, line, message):
    status, _, errors = cli(f"solve {line} --omega 1")
    assert (status, message in errors) == (2, True), errors


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"width": NaN}', "width must be a finite number"),
        ('{"setting": "waveguide"}', 'it has no "width"'),
        ('{"setting": "plane", "walls": "free"}', "Keep one kind"),
    ],
)
def test_a_file_that_poses_no_guide_is_refused(cli, tmp_path, content, message):
    (tmp_path / "guide.json").write_text(content)
    status, _, errors = cli(f"solve --defects {tmp_path / 'guide.json'} --omega 1")
    assert (status, message in errors) == (2, True), errors
