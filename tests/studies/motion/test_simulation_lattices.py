import math

import numpy as np
import pytest
from lattices import EVERY

import latsim
from latsim import CrackArray, DuctMode, Lattice, PlaneWave, PointForce, WavePacket, simulate


def cracks_in(name, spacing=3, stagger=1, length=2):
    return CrackArray(spacing=spacing, stagger=stagger, length=length, lattice=EVERY.get(name, name))


def force_on(lattice, cell=(1, 4), **options):
    site, direction = (*cell, lattice.sites_per_cell - 1), (3, 4) if lattice.in_plane else None
    unit = lattice.frequency_unit
    return PointForce(unit, site=site, direction=direction, width=2 / unit, **options)


@pytest.mark.parametrize("name", EVERY)
def test_without_layers_the_work_of_the_force_is_kept(name):
    force = force_on(EVERY[name], floquet_phase=0.7)
    run = simulate(cracks_in(name), force, steps=1500, layers=0, probes=[force.site])
    s = run.probe_time[1:-1] - 6 * force.width
    pulse = np.sin(force.omega * s) * np.exp(-0.5 * (s / force.width) ** 2) * (s <= 6 * force.width)
    along = run.probes[:, 0] @ force.direction if force.direction else run.probes[:, 0]
    work = pulse @ (along[2:] - along[:-2]).real / 2
    assert run.energy[run.time > 13 * force.width] == pytest.approx(work, rel=1e-11, abs=0)


@pytest.mark.parametrize("name", ["diatomic", "elastic-triangular", "long-springs", "atoms"])
def test_snapshots_and_probes_obey_newtons_law(name):
    geometry, lattice = cracks_in(name), EVERY[name]
    probes = [(-1, 3, s) for s in range(lattice.sites_per_cell)]
    force = force_on(lattice, cell=(2, 1), floquet_phase=0.7)
    run = simulate(geometry, force, steps=60, snapshot_every=1, probes=probes)
    assert np.array_equal(run.field(-1, 3, range(lattice.sites_per_cell)), run.probes)
    steady = latsim.solve(geometry, PlaneWave(0.5 * lattice.frequency_unit, beta_deg=10))
    assert run.field([0, 1, 2], 0).shape[1:] == steady.field([0, 1, 2], 0).shape
    assert run.snapshots.shape[3:] == np.shape(steady.field(0, 0))
    assert np.isnan(run.field(10**6, 0)).all()

    def u(x, y, s):
        return run.field(x, y, s).reshape(61, -1)

    pull = np.zeros((61, lattice.components), complex)
    for number, (spring, e) in enumerate(zip(lattice.springs, lattice.table.direction, strict=True)):
        for own, sense, (x, y) in (spring.start, 1, (-1, 0)), (spring.end, -1, (-1 - spring.dx, -spring.dy)):
            stretch = (u(x + spring.dx, y + spring.dy, spring.end) - u(x, y, spring.start)) @ e
            stiffness = geometry.material.stiffness_at(number, np.array([x]), np.array([y]))
            pull += (own == 0) * sense * np.outer(stiffness * stretch, e)
    inertia = lattice.masses[0] * np.diff(u(-1, 0, 0), 2, axis=0) / run.dt**2
    assert inertia == pytest.approx(pull[1:-1], abs=1e-13)
    assert np.abs(pull).max() > 1e-3


PACKETS = [
    (cracks_in("triangular"), PlaneWave(1.3, beta_deg=20)),
    (cracks_in("diatomic"), PlaneWave(2.0, beta_deg=10, branch=1)),
    (cracks_in("elastic-triangular"), PlaneWave(1.2, beta_deg=20, branch=1)),
    (cracks_in("honeycomb", length=math.inf), DuctMode(0.9, index=1, floquet_phase=0.4)),
    (cracks_in("elastic-square", 2, 1, math.inf), DuctMode(0.5, index=0, floquet_phase=0.4)),
    (cracks_in("atoms"), PlaneWave(5e13, beta_deg=20)),
]


@pytest.mark.parametrize(("geometry", "wave"), PACKETS)
def test_a_long_packet_is_transmitted_as_the_plane_wave_is(geometry, wave):
    """The spread of its wave numbers makes a difference that falls as 1 / width^2."""
    run = simulate(geometry, WavePacket(wave, width=60), layers=200, steps=4500)
    through = max(run.energy_left[-1], run.energy_right[-1]) / run.energy[0]
    assert through == pytest.approx(latsim.solve(geometry, wave).transmittance, abs=3e-3)
    assert np.abs(run.energy_inside + run.energy_left + run.energy_right).max() < 1e-12 * run.energy[0]


@pytest.mark.parametrize(
    ("name", "wave"),
    [
        ("diatomic", PlaneWave(1.9, beta_deg=10, branch=1)),
        ("elastic-triangular", PlaneWave(1.2, beta_deg=20, branch=1)),
        ("folded", PlaneWave(1.55, theta_deg=10)),  # its spectrum runs through a crossing at the zone's edge
    ],
)
def test_a_short_packet_sets_off_no_backward_wave(name, wave):
    run = simulate(cracks_in(name, 1, 0, 0), WavePacket(wave, width=6), layers=0, extent=1500, steps=1500)
    assert max(run.energy_left[-1], run.energy_right[-1]) / run.energy[0] == pytest.approx(1, abs=1e-6)


def test_pressure_turns_into_shear_as_the_orders_say():
    geometry, wave = cracks_in("elastic-triangular", 2, -1, 3), PlaneWave(0.7, beta_deg=30, branch=1)
    run = simulate(geometry, WavePacket(wave, width=40), layers=0, extent=1200, duration=800, frames=2)
    orders = latsim.solve(geometry, wave).orders
    x = np.arange(-1150, 1150)
    rows = run.field(x[:, None], np.arange(2))[-1]

    def intensity(order):
        """Of the part of the field whose wave number along the rows is near that of the order."""
        offset = np.angle(np.exp(1j * (2 * np.pi * np.fft.fftfreq(len(x)) - order.kx)))
        return np.sum(np.abs(np.fft.fft(rows, axis=0)[np.abs(offset) < 0.15]) ** 2)

    shares = np.array([intensity(order) for order in orders])
    assert shares / shares.sum() == pytest.approx([order.efficiency for order in orders], abs=3e-3)
    assert sum(order.efficiency for order in orders if order.branch == 0) > 0.03


def test_a_packet_that_reaches_past_the_edge_of_its_band_is_warned_of():
    packet = WavePacket(PlaneWave(2.19, beta_deg=0, branch=1), width=3)
    with pytest.warns(latsim.AccuracyWarning, match="runs away") as caught:
        run = simulate(cracks_in("diatomic", 1, 0, 0), packet, layers=0, extent=3000, steps=8000)
    said = float(str(caught[0].message).split(": ")[1].split()[0])
    assert 1 - run.energy_right[-1] / run.energy[0] == pytest.approx(said, rel=0.2)


@pytest.mark.parametrize(
    "source",
    [
        WavePacket(PlaneWave(1.3, beta_deg=20), width=5),
        WavePacket(DuctMode(1.3, index=0, floquet_phase=0.4), width=5),
        PointForce(1.2, site=(2, 4), floquet_phase=0.7),
    ],
)
def test_the_general_path_moves_as_the_square_stencil_does(source):
    lattices = Lattice.square(), Lattice.square(stiffness=4, mass=4)
    arrays = [cracks_in(lattice, length=math.inf) for lattice in lattices]
    unit, heavy = (simulate(array, source, steps=300, layers=100, frames=4) for array in arrays)
    amplitude = 1 / 4 if isinstance(source, PointForce) else 1
    assert heavy.snapshots == pytest.approx(amplitude * unit.snapshots, abs=1e-10)
    assert heavy.energy_left == pytest.approx(4 * amplitude**2 * unit.energy_left, abs=1e-9)


def test_a_default_run_scales_with_the_units():
    lattices = EVERY["triangular"], EVERY["atoms"]
    plain, atoms = (simulate(cracks_in(each), force_on(each), tolerance=0.02) for each in lattices)
    assert (atoms.steps, atoms.shape) == (plain.steps, plain.shape)
    assert atoms.time * math.sqrt(37 / 2e-26) == pytest.approx(plain.time, rel=1e-12)
    assert atoms.energy * 37 == pytest.approx(plain.energy, rel=1e-9)
    assert plain.energy[-1] < 0.021 * plain.energy.max()


@pytest.mark.parametrize(
    ("name", "force", "probes", "words"),
    [
        ("honeycomb", {}, [], r"\(x, y, s\)"),
        ("honeycomb", {"site": (0, 0, 2)}, [], "sites 0 to 1"),
        ("honeycomb", {"site": (0, 0, 1)}, [(1, 1)], "a probe must be"),
        ("triangular", {"direction": (1, 0)}, [], "Leave out direction"),
        ("elastic-square", {}, [], "Give the force a direction"),
        ("elastic-square", {"direction": (0, 0)}, [], "not zero"),
    ],
)
def test_a_site_or_direction_that_the_lattice_lacks_is_refused(name, force, probes, words):
    with pytest.raises(latsim.LatsimError, match=words):
        simulate(cracks_in(name), PointForce(1.0, **force), probes=probes, steps=5)
