import math
import signal
import tracemalloc

import numpy as np
import pytest
from helpers import cracks, finished, python, stiffness
from PIL import Image

import latsim
from latsim.direct import leapfrog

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
    monkeypatch.setattr(leapfrog, "_LARGE", 0)
    tiled = latsim.simulate(array, force, steps=91, snapshot_every=13, energy_every=13, workers=workers)
    for name in ("snapshots", "energy", "energy_left"):
        assert np.array_equal(getattr(tiled, name), getattr(plain, name))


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
import latsim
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
        ({"extent": 5}, "at least"),
        ({"probes": (1, 2)}, "list of sites"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.simulate(cracks(), latsim.WavePacket(OBLIQUE), **options)
