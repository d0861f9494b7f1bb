"""Sweeps, files, checks, simulations, pictures and commands in the open plane."""

import json
import math
import shutil

import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from PIL import Image

import latsim
from latsim import AccuracyWarning, Crack, LatsimError, Lattice, Plane, PlaneWave, PointForce, WavePacket, solve, sweep

CRACK = Plane(lines=[Crack(6)])
LOSSY = Plane(lines=[Crack(4)], masses={(2, 2): 2 + 0.5j})
ELASTIC = Plane(lines=[Crack(3)], lattice=Lattice.triangular(in_plane=True))
STORED = {"omega": [0.5, 1.0, 2.0], "theta_deg": [30, 80], "probes": [(3, 4)]}


@pytest.mark.parametrize("method", ["auto", "absorbing"])
def test_a_sweep_holds_what_single_solves_give(method):
    result = sweep(
        [CRACK, LOSSY], omega=[0.7, 2.3], theta_deg=[0, 45], damping=[0, 0.01], probes=[(3, 4)], method=method
    )
    assert result.status.sel(omega=2.3, theta_deg=0).values.ravel().tolist() == ["outside-band"] * 4
    for damping in 0, 0.01:
        point = result.sel(geometry=1, omega=0.7, theta_deg=45, damping=damping)
        solution = solve(LOSSY, PlaneWave(0.7 + 1j * damping, theta_deg=45))
        assert point.field.item() == pytest.approx(solution.field(3, 4), abs=1e-10)
        assert point.absorptance == pytest.approx(solution.absorptance, abs=1e-10)
        assert point.cross_section == pytest.approx(np.nan if damping else solution.cross_section, nan_ok=True)


def test_a_sweep_of_a_force_and_of_a_semi_infinite_line():
    pushed = sweep(ELASTIC, omega=[0.8], force_site=(2, 3), force_direction=(0, 1), probes=[(0, 0)])
    solution = solve(ELASTIC, PointForce(0.8, site=(2, 3), direction=(0, 1)))
    assert pushed.radiated_power.item() == pytest.approx(solution.radiated_power)
    assert pushed.field.values.ravel() == pytest.approx(solution.field(0, 0))
    endless = sweep(Plane(lines=[Crack(math.inf)]), omega=1.0, theta_deg=[50, 130])
    assert np.isinf(endless.cross_section).all()
    assert endless.field.values[1, 0] == solve(Plane(lines=[Crack(math.inf)]), PlaneWave(1.0, theta_deg=130)).field(
        0, 0
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta_deg": 0}, "Use theta_deg"),
        ({}, "exactly one of theta_deg"),
        ({"theta_deg": 0, "amplitudes": True}, "amplitudes is for an array or a guide"),
        ({"theta_deg": 0, "force_direction": (0, 1)}, "goes with force_site"),
        ({"force_site": (0, 0), "branch": 0}, "every branch"),
    ],
)
def test_a_sweep_refuses_what_has_no_meaning(arguments, message):
    with pytest.raises(LatsimError, match=message):
        sweep(CRACK, omega=1.0, **arguments)


def test_a_checkpoint_resumes_without_solving_and_knows_its_probes(tmp_path, monkeypatch):
    path = shutil.copy(ROOT / "tests/stored/format-2-plane.checkpoint", tmp_path)
    fresh = sweep(LOSSY, **STORED)
    monkeypatch.setattr("latsim.sweeps.plane.PlanePowers.solve", None)
    resumed = sweep(LOSSY, checkpoint=path, **STORED)
    for other in resumed, latsim.load(ROOT / "tests/stored/format-3-plane.csv"):
        assert other.status.equals(fresh.status)
        for name in "cross_section", "absorptance", "field":
            np.testing.assert_allclose(other[name], fresh[name], atol=1e-12)
    with pytest.raises(LatsimError, match="probes is"):
        sweep(LOSSY, checkpoint=path, **STORED | {"probes": [(3, 5)]})


RESULTS = {
    "sweep": lambda: sweep([CRACK, LOSSY], **STORED),
    "forces": lambda: sweep(ELASTIC, omega=[0.6, 0.8 + 0j], damping=0.01, force_site=(2, 3), force_direction=(1, 1)),
    "solution": lambda: solve(LOSSY, PlaneWave(1.0, theta_deg=50)),
    "damped": lambda: solve(Plane(lines=[Crack(math.inf)]), PlaneWave(1 + 0.01j, theta_deg=50)),
    "pushed": lambda: solve(Plane(lattice=Lattice.honeycomb()), PointForce(0.8, site=(0, 0, 1))),
    "comparison": lambda: latsim.compare(CRACK, PointForce(1.0, site=(1, 1))),
    "simulation": lambda: latsim.simulate(
        CRACK, PointForce(1.0), steps=20, layers=5, extent=5, frames=2, probes=[(1, 1)]
    ),
    "geometry": lambda: LOSSY,
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_is_saved_loaded_and_drawn(name, cli):
    result = RESULTS[name]()
    window = {"x": (-3, 2), "y": (-1, 2)} if name in ("solution", "damped", "pushed", "geometry") else {}
    for suffix in "nc", "csv", "mat":
        latsim.save(result, f"result.{suffix}", **window)
    loaded = latsim.load("result.nc")
    assert loaded.identical(latsim.load("result.csv"))
    assert loaded.identical(latsim.load("result.mat"))
    assert '"setting": "plane"' in loaded.attrs["geometry"]
    if name == "solution":
        assert loaded.field.sel(x=1, y=2).item() == pytest.approx(result.field(1, 2), abs=1e-14)
        assert loaded.far_field.values[40] == pytest.approx(result.far_field(loaded.angle_deg.values[40]))
    assert cli("plot result.nc")[0] == 0


def test_check_finds_the_conventions_of_another_solver():
    x, y = np.meshgrid(np.arange(-12, 8), np.arange(-8, 8))
    for wave in PlaneWave(1.1, theta_deg=50), PointForce(1.1, site=(2, 3)):
        solution = solve(CRACK, wave, "absorbing")
        assert latsim.check((x, y, solution.field(x, y)), CRACK, wave).matches
        found = latsim.check((x + 13, y + 9, solution.field(x, y, scattered=True).conj()), CRACK, wave).diagnosis
        assert (found.conjugated, found.scattered, found.shift, found.matches) == (True, True, (13, 9), True)


@pytest.mark.parametrize("lattice", [Lattice.square(), Lattice.honeycomb(mass=(1, 1.3))], ids=repr)
def test_the_spectrum_of_a_pulse_is_the_steady_field(lattice):
    plane, force = Plane(lines=[Crack(4)], pinned=[(3, 0, 0)], lattice=lattice), PointForce(0.6, site=(1, 3, 0))
    run = latsim.simulate(plane, force, probes=[(-2, -3, 0)], duration=500, layers=80, extent=8)
    transform = np.exp(2j / run.dt * np.arcsin(0.6 * run.dt / 2) * run.probe_time)
    ratio = run.probes[:, 0] @ transform / (force.pulse(run.probe_time) @ transform)
    assert ratio == pytest.approx(solve(plane, force).field(-2, -3, 0), abs=2e-5)


def test_a_packet_keeps_its_energy_and_its_branch_and_then_leaves(tmp_path):
    packet = WavePacket(PlaneWave(1.0, theta_deg=60, branch=1), width=6, distance=25)
    run = latsim.simulate(Plane(lattice=ELASTIC.lattice), packet, frames=12)
    assert run.energy[:4] == pytest.approx(run.energy[0], rel=1e-3)
    assert run.energy[-1] < 1e-3 * run.energy[0]
    weight = np.sum(run.snapshots[:3] ** 2, axis=-1)
    places = ELASTIC.lattice.position(run.x, run.y[:, None])
    centre = np.array([np.sum(weight * place, axis=(1, 2)) for place in places]) / weight.sum(axis=(1, 2))
    (wave,) = (each for each in solve(run.geometry, PointForce(1.0, direction=(1, 1))).far_waves(240) if each.branch)
    velocity = np.array(ELASTIC.lattice.group_velocities(wave.kx, wave.ky))[:, 1]
    stepped = 1 / math.sqrt(1 - (run.dt / 2) ** 2)  # dW / d omega of the scheme
    assert (centre[:, 1] - centre[:, 0]) / run.snapshot_time[1] == pytest.approx(velocity * stepped, rel=0.01)
    run.animate(tmp_path / "packet.gif", pixels=200, component="pressure")
    with Image.open(tmp_path / "packet.gif") as film:
        assert film.n_frames > 5


def test_a_simulation_warns_of_poor_layers_and_of_a_trapped_wave():
    with pytest.warns(AccuracyWarning, match="send waves back"):
        latsim.simulate(CRACK, PointForce(1.0), layers=2, tolerance=0.02, extent=10)
    with pytest.warns(AccuracyWarning, match="a mode is trapped"):
        latsim.simulate(Plane(masses={(0, 0): 0.2}), PointForce(4.6), extent=5)


def test_pictures_show_the_far_field_and_the_cross_section():
    solution = solve(CRACK, PlaneWave(1.0, theta_deg=50))
    angle, size = latsim.plot_far_field(solution, Figure().add_subplot(projection="polar")).lines[0].get_data()
    assert size == pytest.approx(np.abs(solution.far_field(np.degrees(angle))))
    result = sweep(CRACK, omega=[0.5, 1.0], theta_deg=50)
    ax = latsim.plot_spectrum(result, Figure().subplots())
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[1]) == ("cross-section", pytest.approx(solution.cross_section))
    assert "Not all shown" in solution.plot(Figure().subplots(), x=(2, 9)).get_xlabel()
    with pytest.raises(LatsimError, match="polar"):
        latsim.plot_far_field(solution, Figure().subplots())


def test_the_command_line_takes_a_finite_array_and_a_file(cli):
    status, out, _ = cli(
        "solve --count 3 --spacing 5 --stagger 2 --length 4 --omega 1 --theta-deg 30 --far-deg 70 --json"
    )
    solution = solve(latsim.CrackArray(spacing=5, stagger=2, length=4).finite(3), PlaneWave(1, theta_deg=30))
    printed = json.loads(out)
    assert (status, printed["cross_section"]) == (0, solution.cross_section)
    assert complex(*printed["far_field"][0]["amplitude"]) == solution.far_field(70)

    shutil.copy(ROOT / "tests/stored/defects-format-2-plane.json", "plane.json")
    printed = json.loads(cli("sweep --defects plane.json --omega 1 --force-site 4,4 --probe 1,2 --json")[1])
    plane = Plane(lines=[Crack(math.inf), latsim.RigidLine(8, tip=(3, 5))], masses={(2, -2): 2 + 0.5j})
    assert complex(*printed["u(1,2)"][0]) == pytest.approx(solve(plane, PointForce(1, site=(4, 4))).field(1, 2))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --length 4 --omega 1 --theta-deg 3", "--count 1 for one crack"),
        ("solve --count 2 --length 4 --omega 1 --theta-deg 3", "--spacing is missing"),
        ("solve --count 1 --length 4 --omega 1 --theta-deg 3 --force-site 1,1", "exactly one of --theta-deg"),
        ("solve --spacing 3 --length 4 --omega 1 --theta-deg 3 --far-deg 3", "is for the open plane"),
        ("compare --count 1 --length 4 --omega 2 --theta-deg 45", "infinite at omega = 2"),
    ],
)
def test_the_command_line_refuses_with_a_cause(cli, line, message):
    status, _, errors = cli(line)
    assert status == 2
    assert message in errors
