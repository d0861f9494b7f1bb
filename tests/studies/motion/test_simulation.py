import math
import re
import signal
import tracemalloc

import numpy as np
import pytest
from helpers import cracks, finished, python, stiffness
from PIL import Image

import latsim
from latsim.direct.stepping import square
from latsim.studies.motion import strip

ODD = latsim.DefectArray(
    spacing=3,
    stagger=-4,
    bonds={((0, 0), (1, 0)): 2.5, ((0, 2), (0, 3)): 0.3, ((2, 0), (2, 1)): 0},
    masses={(1, 1): 0.5, (0, 2): 3},
    pinned=[(-2, 0)],
)
OBLIQUE = latsim.PlaneWave(1.3, beta_deg=20)
PROBLEMS = [
    (cracks(), OBLIQUE),
    (cracks(), latsim.PlaneWave(1.4, beta_deg=180)),
    (cracks(5, -7, math.inf), latsim.DuctMode(1.3, index=1, floquet_phase=0.4)),
    (ODD, OBLIQUE),
]


@pytest.mark.parametrize(("geometry", "wave"), [*PROBLEMS, (cracks(1, 2, 3), OBLIQUE)])
def test_without_layers_the_energy_is_conserved(geometry, wave):
    run = latsim.simulate(geometry, latsim.WavePacket(wave, width=4), steps=100_000, layers=0)
    assert np.ptp(run.energy) < 1e-12 * run.energy[0]


@pytest.mark.parametrize("omega", [0.6, 2.2])
def test_with_cracks_running_into_the_layers_nothing_grows(omega):
    run = latsim.simulate(cracks(length=math.inf), latsim.PointForce(omega, floquet_phase=1.9), steps=100_000)
    assert (np.diff(run.energy[1:]) <= 0).all()
    assert run.energy[-1] < 1e-2 * run.energy[1]


@pytest.mark.parametrize(("geometry", "wave"), PROBLEMS)
def test_a_long_packet_is_transmitted_as_the_plane_wave_is(geometry, wave):
    run = latsim.simulate(geometry, latsim.WavePacket(wave, width=50), duration=1500)
    through = max(run.energy_left[-1], run.energy_right[-1]) / run.energy[0]
    assert through == pytest.approx(latsim.solve(geometry, wave).transmittance, abs=2e-3)
    assert np.abs(run.energy_inside + run.energy_left + run.energy_right).max() < 1e-12 * run.energy[0]


@pytest.mark.parametrize(("geometry", "phase"), [(cracks(), 0.7), (cracks(2, -3), math.pi), (ODD, 0.0)])
def test_snapshots_and_probes_obey_newtons_law(geometry, phase):
    force, (x, y) = latsim.PointForce(1.0, site=(3, 7), width=2, floquet_phase=phase), (0, 0)
    sites = [(x, y), (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1), force.site, (4, 7), (2, 7), (3, 8), (3, 6)]
    run = latsim.simulate(geometry, force, steps=60, probes=sites, snapshot_every=7)
    assert np.isrealobj(run.probes) == (phase != 0.7)
    assert run.field(*np.transpose(sites)) == pytest.approx(run.probes[::7], abs=1e-15)
    s = run.probe_time[1:-1] - 12
    for first, pushed in (0, 0), (5, np.sin(s) * np.exp(-(s**2) / 8) * (s <= 12)):
        u = run.probes[:, first : first + 5]
        pull = (u[1:-1, 1:] - u[1:-1, :1]) @ [
            stiffness(geometry, sites[first], other) for other in sites[first + 1 : first + 5]
        ]
        assert np.diff(u[:, 0], 2) / run.dt**2 == pytest.approx(pull + pushed, abs=1e-13)
        assert np.abs(pull).max() > 1e-3


@pytest.mark.parametrize("spacing", [1, 3, 9, 41])
@pytest.mark.parametrize("workers", [1, 2, 3])
def test_tiles_and_threads_give_the_same_bits(spacing, workers, monkeypatch):
    array = latsim.DefectArray(spacing=spacing, stagger=-4, bonds={((0, -1), (0, 0)): 0}, masses={(3, 20): 2})
    force = latsim.PointForce(1.0, site=(2, 19), width=1, floquet_phase=0.4)
    plain = latsim.simulate(array, force, steps=91, snapshot_every=13, energy_every=13)
    monkeypatch.setattr(square, "_LARGE", 0)
    tiled = latsim.simulate(array, force, steps=91, snapshot_every=13, energy_every=13, workers=workers)
    for name in ("snapshots", "energy", "energy_left"):
        assert np.array_equal(getattr(tiled, name), getattr(plain, name))


def remaining(run):
    return run.energy[-1] / run.energy.max()


def packet_transmission(geometry, wave, width):
    """T in the frequency domain, averaged over the packet's spectrum at its Floquet phase."""
    solution = latsim.solve(geometry, wave)
    carrier = max((order for order in solution.orders if order.side == "transmitted"), key=lambda o: o.efficiency)
    shift = np.linspace(-3, 3, 301) / width
    kx, ky = carrier.kx + shift, carrier.ky - shift * geometry.stagger / geometry.spacing
    omega, theta = latsim.frequency(kx, ky), np.degrees(np.arctan2(-ky, -kx))
    waves = [latsim.PlaneWave(each, theta_deg=angle) for each, angle in zip(omega, theta, strict=True)]
    through = [latsim.solve(geometry, each).transmittance for each in waves]
    return np.average(through, weights=omega**2 * np.exp(-((shift * width) ** 2)))


def test_a_default_run_waits_for_the_slow_waves_between_long_cracks():
    geometry, wave = cracks(length=50), latsim.PlaneWave(1.2, beta_deg=10)
    run = latsim.simulate(geometry, latsim.WavePacket(wave))
    assert remaining(run) <= 1e-3
    assert run.energy_left[-1] / run.energy[0] == pytest.approx(packet_transmission(geometry, wave, 12), abs=3e-3)


def test_a_default_run_waits_for_a_far_force_and_reads_its_greatest_energy():
    force = latsim.PointForce(1.2, site=(150, 0))
    run = latsim.simulate(cracks(), force, tolerance=0.01)
    # The wave of this run never reaches its ends, so it has no echo, and keeps all the work of the force.
    unbounded = latsim.simulate(cracks(), force, duration=4000, extent=2300, layers=0)
    assert remaining(run) <= 0.01
    assert len(run.time) <= 200
    assert run.energy.max() == pytest.approx(unbounded.energy[-1], rel=0.01)
    assert run.energy_left[-1] == pytest.approx(unbounded.energy_left[-1], abs=0.01 * unbounded.energy[-1])


@pytest.mark.parametrize(
    ("geometry", "source"),
    [
        (cracks(5, 2, math.inf), latsim.WavePacket(latsim.DuctMode(0.65, index=1, floquet_phase=0.4))),
        (latsim.DefectArray(spacing=1, masses={(0, 0): 20}, pinned=[(-4, 0)]), latsim.PointForce(0.78, site=(-2, 0))),
        (cracks(1, 0, 0), latsim.PointForce(1.0, width=200)),
    ],
    ids=["duct mode near its cut-off", "ringing cavity", "long force"],
)
def test_a_default_run_ends_with_the_strip_empty(geometry, source):
    run = latsim.simulate(geometry, source, tolerance=0.01)
    assert remaining(run) < 0.0101
    assert run.time[-1] > 6 * source.width


def test_a_default_run_brings_the_whole_packet_past_a_far_probe():
    packet = latsim.WavePacket(latsim.PlaneWave(1.0, beta_deg=0))
    near, far = np.square(latsim.simulate(cracks(1, 0, 0), packet, probes=[(-10, 0), (-2000, 0)]).probes).sum(axis=0)
    assert far == pytest.approx(near, rel=2e-3)


@pytest.mark.parametrize(
    ("geometry", "options", "words"),
    [(latsim.DefectArray(spacing=1, masses={(0, 0): 0.3}), {}, "trapped"), (cracks(), {"layers": 0}, "layers=0")],
)
def test_energy_that_cannot_leave_is_named_in_a_warning(geometry, options, words):
    with pytest.warns(latsim.AccuracyWarning, match=words) as caught:
        run = latsim.simulate(geometry, latsim.PointForce(2.5), **options)
    assert said_to_remain(caught) == pytest.approx(remaining(run), rel=0.02)
    assert remaining(run) > 0.5


def said_to_remain(caught):
    return float(re.search(r"([\d.e-]+) of its greatest energy", str(caught[0].message))[1])


def test_a_default_run_stops_and_warns_before_its_snapshots_pass_the_memory_limit(monkeypatch):
    monkeypatch.setenv("LATSIM_MAX_MEMORY_GB", "0.02")
    packet = latsim.WavePacket(latsim.PlaneWave(1.2, beta_deg=10))
    with pytest.warns(latsim.AccuracyWarning, match="keep too much") as caught:
        run = latsim.simulate(cracks(length=50), packet, snapshot_every=1)
    assert 0.015e9 < run.snapshots.nbytes < 0.02e9
    assert said_to_remain(caught) == pytest.approx(remaining(run), rel=0.02)


def test_a_force_on_a_pinned_site_leaves_nothing_to_wait_for():
    run = latsim.simulate(latsim.DefectArray(spacing=1, pinned=[(0, 0)]), latsim.PointForce(1.0))
    assert run.steps < 200
    assert run.energy.max() < 1e-200


SLOW = latsim.WavePacket(latsim.PlaneWave(1.0, beta_deg=84), width=30)


@pytest.mark.parametrize("length", [{}, {"duration": 20_000}])
def test_the_default_layers_do_not_send_a_slow_packet_back(length):
    """With no cracks, energy that has passed a cut never returns."""
    run = latsim.simulate(cracks(1, 0, 0), SLOW, tolerance=3e-3, **length)
    assert run.energy_left.max() - run.energy_left[-1] < 3e-3 * run.energy[0]
    assert run.energy_left[-1] / run.energy[0] == pytest.approx(1, abs=3e-3)


def test_given_layers_that_send_waves_back_are_warned_of():
    with pytest.warns(latsim.AccuracyWarning, match="send waves back") as caught:
        run = latsim.simulate(cracks(1, 0, 0), SLOW, layers=100, tolerance=3e-3)
    estimate = float(re.search(r"off by ([\d.e-]+)", str(caught[0].message))[1])
    assert 3e-3 < 1 - run.energy_left[-1] / run.energy[0] < 3 * estimate


@pytest.mark.parametrize("omega", [0.3, 0.6, 1.9])
def test_the_layers_take_the_slowest_wave_for_which_they_go_unchecked(omega):
    kx = math.asin(strip.ECHO_SPEED * omega)
    ky = 2 * math.asin(math.sqrt(omega**2 / 4 - math.sin(kx / 2) ** 2))
    packet = latsim.WavePacket(latsim.PlaneWave(omega, theta_deg=math.degrees(math.atan2(ky, kx))), width=8 / kx)
    layers = strip.default_layers(packet.wave.omega)
    run = latsim.simulate(cracks(1, 0, 0), packet, layers=layers, duration=100 * packet.width + 7 * layers)
    assert 1 - run.energy_left[-1] / run.energy[0] < strip.ECHO_OF_FAST_WAVES


def test_frames_spread_over_a_run_whose_length_is_not_known_beforehand():
    packet = latsim.WavePacket(OBLIQUE, width=4)
    run = latsim.simulate(cracks(), packet, frames=20)
    assert len(run.snapshots) in (19, 20, 21)
    assert run.snapshot_time[-1] > 0.9 * run.time[-1]
    assert run.source is packet


def test_memory_does_not_grow_with_the_steps():
    peaks = []
    for steps in (10, 20_000, 100_000):
        tracemalloc.start()
        latsim.simulate(cracks(), latsim.PointForce(1.0), steps=steps, energy_every=10_000)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_an_animation_has_a_frame_for_each_snapshot(tmp_path):
    run = latsim.simulate(cracks(), latsim.WavePacket(OBLIQUE, width=4), steps=50, snapshot_every=10)
    run.animate(tmp_path / "packet.gif", pixels=300)
    with Image.open(tmp_path / "packet.gif") as gif:
        assert (gif.n_frames, gif.width) == (6, 300)


def test_ctrl_c_stops_a_long_run():
    script = """
import signal, latsim
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits an ignored one
show = lambda done, total: done == 512 and print(flush=True)
latsim.simulate(latsim.CrackArray(spacing=5, length=5), latsim.PointForce(1), steps=10**11, progress=show)
"""
    process = python("-c", script)
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in finished(process)[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": 10**9, "snapshot_every": 1}, "GB"),
        ({"steps": 5, "duration": 3}, "not both"),
        ({"frames": 5, "snapshot_every": 3}, "not both"),
        ({"tolerance": 1}, "below 1"),
        ({"extent": 5}, "at least"),
        ({"probes": (1, 2)}, "list of sites"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.simulate(cracks(), latsim.WavePacket(OBLIQUE), **options)
