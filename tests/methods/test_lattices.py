"""The general path: against Kwant, against the square lattice's closed forms, against itself, and where it is hard."""

import itertools
import math

import numpy as np
import pytest
from helpers import cracks, equation_residual, is_single_wave, powers
from lattices import EVERY, NAMED, supercell

import latsim
from latsim import Lattice, PlaneWave
from validation.problems import geometry_of, records, reference_rows, slowest_speed, solve, wave_of

RECORDS = records("lattices.json")
HEAVY_SQUARE = Lattice.square(stiffness=4, mass=4)
"""The physics of the unit square lattice, but not its fast paths."""


def on(lattice, geometry):
    """A geometry of the unit square lattice, on one with all masses and springs multiplied alike."""
    factor, setting = lattice.masses[0], {"spacing": geometry.spacing, "stagger": geometry.stagger, "lattice": lattice}
    if isinstance(geometry, latsim.CrackArray):
        return latsim.CrackArray(length=geometry.length, **setting)
    bonds, masses = (
        {key: factor * value for key, value in table.items()} for table in (geometry.bonds, geometry.masses)
    )
    return latsim.DefectArray(bonds=bonds, masses=masses, pinned=geometry.pinned, **setting)


@pytest.mark.parametrize("record", RECORDS, ids=range(len(RECORDS)))
def test_every_method_meets_kwant(record):
    geometry, wave = geometry_of(record), wave_of(record)
    methods = {"auto": 1e-11, "modal": 1e-11, "absorbing": 1e-9}
    if RECORDS.index(record) % 4 == 0 and slowest_speed(geometry, wave) > 0.2:
        methods["time-domain"] = 1e-6
    for method, tolerance in methods.items():
        solution = latsim.solve(geometry, wave, method)
        assert powers(solution) == pytest.approx([record["reflectance"], record["transmittance"]], abs=tolerance)
    assert solution.floquet_phase == pytest.approx(record["floquet_phase"], abs=1e-11)
    matrix = latsim.scattering_matrix(geometry, wave.omega, record["floquet_phase"])
    assert matrix.total_transmission == pytest.approx(record["total_transmission"], abs=1e-11)


@pytest.mark.parametrize("row", [row for row in reference_rows() if row.table != "long"], ids=lambda row: row.table)
def test_the_general_path_reproduces_the_tables_of_the_square_lattice(row):
    geometry = on(HEAVY_SQUARE, row.geometry)
    for method in ("modal",) if geometry.semi_infinite else ("green", "modal"):
        solution = solve(geometry, row.wave, method)
        assert row.error_of(solution) <= max(10 * solution.error_estimate, 1e-12)
        if row.case == "random" or method == "green":
            assert row.error_of(solution) <= row.tolerance


@pytest.mark.parametrize(
    ("geometry", "method"),
    [
        *itertools.product([cracks(), cracks(4, 4, 6), cracks(3, -7, 2)], ["green", "modal", "absorbing"]),
        (cracks(4, -2, math.inf), "modal"),
        (cracks(), "time-domain"),
    ],
    ids=str,
)
def test_the_fast_paths_give_the_field_and_the_orders_of_the_general_one(geometry, method):
    wave, (x, y) = PlaneWave(1.3, beta_deg=20), np.mgrid[-40:30, -4:9]
    fast, general = latsim.solve(geometry, wave, method), latsim.solve(on(HEAVY_SQUARE, geometry), wave, method)
    slack = {"absorbing": 1e-9, "time-domain": 1e-5}.get(method, 1e-12)
    assert general.field(x, y) == pytest.approx(fast.field(x, y), abs=slack)
    assert np.array(general.energy_flow(x, y)) == pytest.approx(np.array(fast.energy_flow(x, y)), abs=slack)
    for ours, theirs in zip(general.orders, fast.orders, strict=True):
        assert (ours.order, ours.duct_index, ours.kx) == (theirs.order, theirs.duct_index, pytest.approx(theirs.kx))
        assert ours.amplitude * ours.polarisation[0] == pytest.approx(
            theirs.amplitude * theirs.polarisation[0], abs=slack
        )


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize(("spacing", "stagger", "phase"), [(3, 2, 0.7), (2, 0, 0.0), (2, -2, 0.0)])
def test_the_greens_function_equals_its_fourier_integral(name, spacing, stagger, phase):
    """With an even spacing at phase 0, an extreme coefficient of the determinant vanishes on several lattices."""
    lattice = EVERY[name]
    omega, size, components = (0.4 + 0.1j) * lattice.highest_frequency, lattice.branches, 1 + lattice.in_plane
    kx = np.linspace(-np.pi, np.pi, 1200, endpoint=False)[:, None]
    kx, ky = np.broadcast_arrays(kx, (phase + 2 * np.pi * np.arange(spacing) - stagger * kx) / spacing)
    matrix = np.tile(np.diag(omega**2 * np.repeat(lattice.masses, components)), (*kx.shape, 1, 1))
    for start, end, dx, dy, stiffness in lattice.springs:
        e = (
            np.subtract(lattice.position(dx, dy, end), lattice.position(0, 0, start))
            if lattice.in_plane
            else np.ones(1)
        )
        at_start, at_end = (np.kron(np.eye(size // components)[s], e / np.linalg.norm(e)) for s in (start, end))
        stretch = np.exp(1j * (kx * dx + ky * dy))[..., None] * at_end - at_start
        matrix -= stiffness * stretch.conj()[..., :, None] * stretch[..., None, :]
    inverse = np.linalg.inv(matrix)
    for x, y in (0, 0), (1, 1), (-1, 0), (0, -1), (3, -1), (-4, 9):
        integral = np.mean(np.exp(1j * (kx * x + ky * y))[..., None, None] * inverse, axis=(0, 1))
        found = latsim.greens_function(cracks(spacing, stagger, lattice=lattice), omega, phase, x, y)
        assert np.reshape(found, (size, size)) == pytest.approx(integral, abs=1e-12 * np.abs(inverse).max())


@pytest.mark.parametrize("method", ["green", "modal"])
@pytest.mark.parametrize(("columns", "rows"), [(2, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize("lattice", [Lattice.square(), *NAMED.values()], ids=["square", *NAMED])
def test_one_lattice_described_by_two_cells_gives_one_answer(lattice, columns, rows, method):
    larger, site = supercell(lattice, columns, rows)
    start, end, dx, dy, _ = lattice.springs[-1]
    sites = (1, 0, start), (1 + dx, dy, end), (-2, 3, 0), (3, 1, 0)

    def array(lattice, spacing, stagger, sites):
        parts = {"bonds": {sites[:2]: 0}, "masses": {sites[2]: 4}, "pinned": sites[3:]}
        return latsim.DefectArray(spacing=spacing, stagger=stagger, lattice=lattice, **parts)

    arrays = array(lattice, 4, 2, sites), array(larger, 4 // rows, 2 // columns, tuple(site(*each) for each in sites))
    small, large = (latsim.solve(each, PlaneWave(0.3, theta_deg=20), method) for each in arrays)
    assert powers(large) == pytest.approx(powers(small), abs=1e-12)
    x, y = np.mgrid[-9:9, -3:6]
    assert np.abs(large.field(*site(x, y, 0))) == pytest.approx(np.abs(small.field(x, y, 0)), abs=1e-11)
    # Higher up, the larger cell has folded branches, which cross all along a line at phase 0.
    for fraction, phase in (0.55, 0.0), (0.83, 0.0), (0.7, 1.1):
        small, large = (
            latsim.scattering_matrix(each, fraction * lattice.highest_frequency, phase, method) for each in arrays
        )
        assert large.total_transmission == pytest.approx(small.total_transmission, abs=1e-10)


@pytest.mark.parametrize("length", [6, math.inf])
def test_cracks_in_a_taller_or_a_skewed_cell_are_the_same_cracks(length):
    wave, square = PlaneWave(0.9, theta_deg=25), Lattice.square()
    skewed = Lattice(vectors=[(1, 0), (1, 1)], positions=[(0, 0)], masses=1, springs=[(0, (1, 0), 1), (0, (-1, 1), 1)])
    expected = powers(latsim.solve(cracks(4, 3, length), wave))
    for geometry in cracks(4, -1, length, lattice=skewed), cracks(2, 3, length, lattice=supercell(square, 1, 2)[0]):
        assert powers(latsim.solve(geometry, wave)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("method", ["green", "modal", "absorbing", "time-domain"])
def test_units_do_not_matter(method):
    plain, atoms = Lattice.honeycomb(mass=(1, 1.5)), Lattice.honeycomb(stiffness=370, mass=(2e-26, 3e-26))
    first, second = (
        latsim.solve(cracks(3, 1, 4, lattice=lattice), PlaneWave(0.8 * unit, beta_deg=15), method)
        for lattice, unit in ((plain, 1), (atoms, (370 / 2e-26) ** 0.5))
    )
    slack = {"absorbing": 1e-10, "time-domain": 1e-6}.get(method, 1e-13)
    assert second.opening() == pytest.approx(first.opening(), abs=10 * slack)
    assert np.array(second.energy_flow(3, 1)) == pytest.approx(np.array(first.energy_flow(3, 1)), abs=slack)


def test_a_pressure_wave_turns_into_shear_by_snells_law():
    lattice, beta = NAMED["elastic-triangular"], math.radians(35)
    solution = latsim.solve(cracks(2, -1, 3, lattice=lattice), PlaneWave(0.01, beta_deg=35, branch=1))
    shear, pressure = sorted(
        (each for each in solution.orders if each.side == "reflected"), key=lambda each: each.branch
    )
    assert (shear.branch, pressure.branch, shear.efficiency > 0) == (0, 1, True)
    assert abs(shear.ky) / math.hypot(shear.kx, shear.ky) == pytest.approx(math.sin(beta) / 3**0.5, rel=1e-4)
    assert abs(np.dot(shear.polarisation, [shear.kx, shear.ky])) < 1e-4 * abs(shear.kx)
    assert abs(np.dot(pressure.polarisation, [pressure.ky, -pressure.kx])) < 1e-4 * abs(pressure.kx)


def has_a_flat_band(geometry, omega, phase):
    """Whether some order has this frequency whatever its wave number across the slabs."""
    lattice, across = geometry.lattice, np.array([0.3, 1.1])[:, None]
    along = (phase + 2 * np.pi * np.arange(geometry.spacing) - geometry.stagger * across) / geometry.spacing
    k = np.stack(np.broadcast_arrays(across, along), axis=-1) @ np.linalg.inv(lattice.vectors).T
    return np.isclose(lattice.frequencies(k[..., 0], k[..., 1]), omega, rtol=1e-12, atol=0).any(axis=(1, 2)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in EVERY if name != "atoms"])
def test_at_round_numbers_a_result_is_right_or_flagged(name):
    """These are thresholds, saddle points, Dirac points, flat bands and crossings of the named lattices."""
    lattice, accurate = EVERY[name], 0
    angles = [{"beta_deg": 0}, {"theta_deg": 0}, {"theta_deg": 30}, {"theta_deg": 225}]
    cases = itertools.product(
        [(4, 0), (3, 3), (2, -1)], [1e-6, 1, 2**0.5, 3**0.5, 2, 6**0.5], angles, range(lattice.branches)
    )
    for period, omega, angle, branch in cases:
        geometry, wave = cracks(*period, 3, lattice=lattice), PlaneWave(omega, branch=branch, **angle)
        if not is_single_wave(geometry, wave):
            continue
        green = solve(geometry, wave, "green")
        if has_a_flat_band(geometry, omega, green.floquet_phase):  # where modal may find no radiation condition
            continue
        modal = solve(geometry, wave, "modal")
        allowed = max(10 * (green.error_estimate + modal.error_estimate), 1e-12)
        assert powers(modal) == pytest.approx(powers(green), abs=allowed), (geometry, wave)
        accurate += green.error_estimate < 1e-10
    assert accurate >= 12


@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-9])
def test_beside_a_dirac_point_the_methods_agree_and_the_transmission_is_smooth(distance):
    geometry = cracks(3, 0, 2, lattice=NAMED["honeycomb"])
    totals = [
        latsim.scattering_matrix(geometry, 3**0.5 + side * distance, 0.0, method)
        for side, method in itertools.product((-1, 1), ("green", "modal"))
    ]
    assert len(totals[0].incoming) == 4
    assert [each.total_transmission for each in totals] == pytest.approx(
        [totals[0].total_transmission] * 4, abs=20 * distance
    )
    assert totals[0].matrix == pytest.approx(
        totals[1].matrix, abs=10 * (totals[0].error_estimate + totals[1].error_estimate)
    )


def test_in_a_gap_there_is_no_wave_and_no_channel():
    geometry = cracks(lattice=NAMED["diatomic"])  # its gap is from sqrt(3 / 1.6) to sqrt(3)
    assert set(latsim.sweep(geometry, omega=1.5, beta_deg=[0, 40], branch=[0, 1]).status.values.flat) == {
        "outside-band"
    }
    assert latsim.scattering_matrix(geometry, 1.5, 0.4).matrix.shape == (0, 0)


@pytest.mark.parametrize("stagger", [-1, 6])
def test_a_wave_on_two_branches_at_once_is_refused(stagger):
    # Along x, branches 1 and 2 are mirror images. Their energy crosses the tips in one direction, or in opposite ones.
    geometry = cracks(2, stagger, 3, lattice=EVERY["folded"])
    with pytest.raises(latsim.LatsimError, match="branches may cross"):
        latsim.solve(geometry, PlaneWave(2.75, theta_deg=180, branch=1))
    first, second = (latsim.solve(geometry, PlaneWave(2.75, theta_deg=180.001, branch=branch)) for branch in (1, 2))
    assert abs(first.transmittance - second.transmittance) > 1e-3


@pytest.mark.parametrize("name", NAMED)
def test_at_a_threshold_the_field_solves_the_equation_and_the_estimate_holds_the_last_bit(name):
    geometry = cracks(5, 2, 4, lattice=NAMED[name])

    def count(omega):
        return len(solve(geometry, PlaneWave(omega, beta_deg=10)).orders)

    low, high = 0.05, 0.45 * geometry.lattice.highest_frequency
    before = count(low)
    while (middle := (low + high) / 2) not in (low, high):
        low, high = (middle, high) if count(middle) == before else (low, middle)
    below, above = (solve(geometry, PlaneWave(omega, beta_deg=10), "green") for omega in (low, high))
    assert len(above.orders) > len(below.orders)
    assert abs(above.reflectance - below.reflectance) <= below.error_estimate < 1e-6
    assert equation_residual(above, range(-9, 5), range(-2, 4)) < 1e-9


@pytest.mark.parametrize("name", ["triangular", "honeycomb", "elastic-triangular"])
@pytest.mark.parametrize(("length", "power"), [(3, 2), (math.inf, 0)])
def test_long_waves_keep_their_relative_accuracy(name, length, power):
    geometry = cracks(3, 1, length, lattice=NAMED[name])
    reflected = [solve(geometry, PlaneWave(omega, beta_deg=40)).reflectance / omega**power for omega in (1e-6, 1e-8)]
    assert reflected[1] == pytest.approx(reflected[0], rel=5e-3 if geometry.lattice.in_plane else 1e-5)


def test_the_two_faces_of_a_wide_duct_carry_two_separate_surface_waves():
    geometry = cracks(40, 0, math.inf, lattice=NAMED["elastic-triangular"])
    slowest = sorted(
        (mode for mode in latsim.duct_modes(geometry, 1.1) if mode.flux > 0), key=lambda mode: mode.branch
    )[:2]
    assert ([mode.branch for mode in slowest], abs(slowest[0].kx - slowest[1].kx) < 1e-6) == ([0, 1], True)
    for index in (0, 1):
        assert powers(latsim.solve(geometry, latsim.DuctMode(1.1, index=index))).sum() == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("name", ["triangular", "diatomic", "elastic-square"])
def test_a_sweep_equals_single_solves_and_a_loose_cluster_is_a_hole(name):
    lattice = NAMED[name]
    around = {}
    for start, end, dx, dy, _ in lattice.springs:
        around |= {((0, 0, 0), (dx, dy, end)): 0} if start == 0 else {}
        around |= {((-dx, -dy, start), (0, 0, 0)): 0} if end == 0 else {}
    loose, hole = (
        latsim.DefectArray(spacing=3, bonds=around, pinned=pins, lattice=lattice) for pins in ([], [(0, 0, 0)])
    )
    swept = latsim.sweep(loose, omega=[0.4, 0.7], theta_deg=[10, -35])
    for omega, theta in itertools.product([0.4, 0.7], [10, -35]):
        solution = latsim.solve(hole, PlaneWave(omega, theta_deg=theta), "modal")
        assert powers(swept.sel(omega=omega, theta_deg=theta)) == pytest.approx(powers(solution), abs=1e-12)
    assert not np.any(latsim.solve(loose, solution.wave).field(0, 0, 0))
