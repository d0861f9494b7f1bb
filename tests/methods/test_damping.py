"""A complex frequency: against independent tables, between methods and paths, and in the limit of no damping."""

import math
import warnings

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers
from lattices import EVERY, NAMED

import latsim
from latsim import DuctMode, Lattice, PlaneWave
from validation.findings import slope
from validation.problems import geometry_of, records, solve, wave_of

RECORDS = [record for record in records("damping.json") if "field" in record]
HEAVY_SQUARE = Lattice.square(stiffness=4, mass=4)
WINDOW = np.meshgrid(np.arange(-7, 4), np.arange(-2, 6))


def exact_methods(geometry):
    return ["modal"] + ["green"] * (not geometry.semi_infinite) + ["wiener-hopf"] * geometry.lattice.is_unit_square


def field_error(solution, record):
    return max(abs(solution.field(x, y) - complex(*value)) for x, y, value in record["field"])


def a_wave_that_exists(geometry, damping, random):
    lattice = geometry.lattice
    while True:
        omega, branch = random.uniform(0.1, 0.95) * lattice.highest_frequency, random.integers(lattice.branches)
        wave = PlaneWave(
            omega + 1j * damping * lattice.frequency_unit, beta_deg=random.uniform(-180, 180), branch=branch
        )
        try:
            latsim.solve(geometry, PlaneWave(omega, beta_deg=wave.beta_deg, branch=branch))
        except latsim.NoSuchWaveError:
            continue
        return wave


@pytest.mark.parametrize("record", RECORDS, ids=range(len(RECORDS)))
def test_every_method_meets_the_table(record):
    geometry, wave = geometry_of(record), wave_of(record)
    for method in ["auto", "absorbing", *exact_methods(geometry)]:
        assert field_error(latsim.solve(geometry, wave, method), record) < (1e-10 if method == "absorbing" else 1e-12)
    general = cracks(geometry.spacing, geometry.stagger, geometry.length, lattice=HEAVY_SQUARE)
    for method in exact_methods(general):
        assert field_error(latsim.solve(general, wave, method), record) < 1e-12


@pytest.mark.parametrize("row", [0, 2, 4, 6, 8, 11, 17])
def test_the_time_domain_meets_the_table(row):
    record = RECORDS[row]
    assert field_error(latsim.solve(geometry_of(record), wave_of(record), "time-domain"), record) < 1e-6


def test_the_time_domain_says_when_a_wave_along_the_tips_outgrows_the_damping():
    record = RECORDS[14]
    with pytest.warns(latsim.AccuracyWarning, match="diverge"):
        solution = latsim.solve(geometry_of(record), wave_of(record), "time-domain")
    exact = latsim.solve(geometry_of(record), wave_of(record))
    assert np.abs(powers(solution) - powers(exact)).max() <= solution.error_estimate


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("length", [4, math.inf])
def test_on_every_lattice_the_methods_agree_and_the_field_solves_the_equation(name, length):
    geometry = cracks(3, -2, length, lattice=EVERY[name])
    wave = a_wave_that_exists(geometry, 0.02, np.random.default_rng(len(name)))
    modal = latsim.solve(geometry, wave, "modal")
    assert equation_residual(modal, range(-6, 3), range(-1, 4)) < 1e-11
    for method in ["absorbing"] + ["green"] * (length == 4):
        other = solve(geometry, wave, method)
        assert np.abs(powers(other) - powers(modal)).max() <= max(10 * other.error_estimate, 1e-11)
        if other.error_estimate < 1e-9:
            np.testing.assert_allclose(other.field(*WINDOW), modal.field(*WINDOW), atol=1e-7)


@pytest.mark.parametrize("name", ["triangular", "diatomic", "elastic-square"])
def test_the_time_domain_takes_damping_on_other_lattices(name):
    geometry, wave = cracks(3, 1, 3, lattice=NAMED[name]), PlaneWave(0.7 + 0.02j, beta_deg=15)
    stepped, exact = latsim.solve(geometry, wave, "time-domain"), latsim.solve(geometry, wave, "green")
    np.testing.assert_allclose(stepped.field(*WINDOW), exact.field(*WINDOW), atol=1e-6)


def test_random_problems_have_honest_estimates_whatever_the_damping():
    random, flagged, refused = np.random.default_rng(1), 0, set()
    for _ in range(60):
        geometry = cracks(*random.integers([1, -8], [8, 9]), random.choice([1, 8, 60, 300, math.inf]))
        wave = a_wave_that_exists(geometry, 10 ** random.uniform(-5, -0.3), random)
        best = solve(geometry, wave, "wiener-hopf")
        for method in [*exact_methods(geometry), latsim.Absorbing(max_sites=10_000)]:
            try:
                other = solve(geometry, wave, method)
            except latsim.LatsimError as error:
                refused.add((type(method), 'use method="modal"' in str(error)))
                continue
            allowed = 10 * (other.error_estimate + best.error_estimate)
            assert np.abs(powers(other) - powers(best)).max() <= max(allowed, 1e-12), (geometry, wave, method)
            flagged += other.error_estimate > 1e-10
    assert flagged < 40  # of about 230
    assert refused <= {(latsim.Absorbing, True)}  # a wave grows faster than the layers absorb it


def test_green_says_when_a_wave_dies_out_along_the_crack():
    # T is referred to the origin, and so multiplies what is left at the far tip by exp(200).
    geometry, wave = cracks(3, -4, 300), PlaneWave(1.41 + 0.58j, theta_deg=30)
    with pytest.warns(latsim.AccuracyWarning):
        latsim.solve(geometry, wave, "green")
    semi_infinite = latsim.solve(cracks(3, -4, math.inf), wave, "modal")  # no echo comes back from the far tips
    assert latsim.solve(geometry, wave).reflectance == pytest.approx(semi_infinite.reflectance, abs=1e-13)


def test_a_damped_wave_along_long_cracks_passes_them_with_no_warning():
    solution = latsim.solve(cracks(4, 0, 1000), PlaneWave(1.7 + 0.004j, beta_deg=180), "wiener-hopf")
    assert solution.transmittance == pytest.approx(1, abs=1e-13)


def test_a_wave_that_overflows_is_refused_with_the_cause():
    with pytest.raises(latsim.LatsimError, match="overflows"):
        latsim.solve(cracks(5, 2, 10**6), PlaneWave(1.2 + 0.1j, beta_deg=160))


@pytest.mark.parametrize(
    ("lattice", "length", "wave"),
    [
        (Lattice.square(), 5, {"beta_deg": -80}),  # its energy runs against its phase
        (Lattice.square(), math.inf, {"beta_deg": 25}),
        (Lattice.square(), math.inf, {"index": 1, "floquet_phase": 0.7}),
        (NAMED["triangular"], math.inf, {"index": 1, "floquet_phase": 0.7}),
        (NAMED["diatomic"], 5, {"beta_deg": 40, "branch": 1}),
        (NAMED["elastic-triangular"], math.inf, {"beta_deg": 20, "branch": 1}),
    ],
)
def test_results_tend_to_the_undamped_ones_in_proportion_to_the_damping(lattice, length, wave):
    def results(damping):
        kind = DuctMode if "index" in wave else PlaneWave
        solution = latsim.solve(cracks(5, 2, length, lattice=lattice), kind(1.9 + 1j * damping, **wave))
        orders = sorted(solution.orders, key=lambda order: (order.side, order.duct_index or 0, order.kx.real))
        labels = [(order.side, order.order, order.branch, order.duct_index) for order in orders]
        numbers = [powers(solution), [order.amplitude for order in orders], [order.kx for order in orders]]
        return labels, [*map(np.array, numbers), solution.field(*WINDOW)]

    dampings, (labels, undamped) = [1e-5, 1e-7, 1e-9], results(0)
    damped = [results(damping) for damping in dampings]
    assert all(own == labels for own, _ in damped)
    for k, limit in enumerate(undamped):
        assert slope(dampings, [np.abs(values[k] - limit).max() for _, values in damped]) == pytest.approx(1, abs=0.01)


def test_at_a_threshold_they_do_so_as_its_square_root():
    # With N = 6 and no Floquet phase, the waves with ky = pi / 3 have their threshold at omega = 1.
    geometry, dampings = cracks(6, 0, math.inf), [1e-6, 1e-8, 1e-10]
    undamped = solve(geometry, DuctMode(1, index=1), "modal").field(*WINDOW)
    damped = [solve(geometry, DuctMode(1 + 1j * each, index=1)).field(*WINDOW) for each in dampings]
    assert slope(dampings, [np.abs(each - undamped).max() for each in damped]) == pytest.approx(0.5, abs=0.01)


def test_an_outgoing_wave_keeps_its_side_although_it_grows():
    solution = latsim.solve(cracks(5, 2, 4), PlaneWave(1.9 + 0.01j, beta_deg=-80))
    (specular,) = (order for order in solution.orders if order.side == "transmitted" and order.order == 0)
    # Its energy runs toward +x, while it decays along its phase, across the tips toward -x.
    assert (5 * np.sin(specular.kx) - 2 * np.sin(specular.ky)).real > 0 > (5 * specular.kx - 2 * specular.ky).imag


@pytest.mark.parametrize("name", ["unequal", "honeycomb", "elastic-triangular"])
def test_the_damped_wave_is_continued_along_its_direction(name):
    lattice, wave = NAMED[name], PlaneWave(0.9 + 0.3j, theta_deg=25)
    geometry = cracks(9, 4, 0, lattice=lattice)
    solution = latsim.solve(geometry, wave)
    order = max(solution.orders, key=lambda order: order.efficiency)
    assert (order.order, order.amplitude) == (0, pytest.approx(1))
    assert order.ky / order.kx == pytest.approx(math.tan(math.radians(25)), abs=1e-13)
    assert order.kx.imag < 0
    period = np.array([4, 9]) @ lattice.vectors
    assert np.exp(1j * solution.floquet_phase) == pytest.approx(np.exp(1j * period @ [order.kx, order.ky]), rel=1e-12)
    assert equation_residual(solution, range(2), range(2)) < 1e-13


@pytest.mark.parametrize("beta", [89.9, 89.999999])
def test_a_wave_that_nearly_grazes_is_followed(beta):
    wave = PlaneWave(0.8 + 0.05j, beta_deg=beta)
    on_unit, on_heavy = (solve(cracks(lattice=each), wave) for each in (Lattice.square(), HEAVY_SQUARE))
    np.testing.assert_allclose(on_unit.field(*WINDOW), on_heavy.field(*WINDOW), atol=1e-10)


def test_waves_on_two_distant_faces_of_a_duct_are_followed():
    geometry = cracks(24, 1, math.inf, lattice=NAMED["elastic-triangular"])  # its two Rayleigh waves nearly coincide
    undamped, damped = (solve(geometry, PlaneWave(1.2 + 1j * each, beta_deg=10, branch=1)) for each in (0, 1e-9))
    assert powers(damped) == pytest.approx(powers(undamped), abs=1e-6)


@pytest.mark.parametrize("lattice", [Lattice.square(), NAMED["elastic-triangular"]])
@pytest.mark.parametrize("length", [4, math.inf])
def test_far_out_the_scattered_field_is_its_orders_although_the_incident_wave_dwarfs_it(lattice, length):
    geometry, wave = cracks(5, 2, length, lattice=lattice), PlaneWave(0.9 + 0.1j, beta_deg=50)
    place = lattice.position(400, 1)
    for method in exact_methods(geometry):
        solution = latsim.solve(geometry, wave, method)
        expected = sum(
            order.amplitude * np.array(order.polarisation) * np.exp(1j * np.dot([order.kx, order.ky], place))
            for order in solution.orders
            if order.side == "reflected"
        )
        assert np.abs(expected).max() < 1e-16 * np.abs(solution.field(400, 1)).max()
        np.testing.assert_allclose(solution.field(400, 1, scattered=True), expected.squeeze(), rtol=1e-9)
        with pytest.raises(latsim.LatsimError, match=r"\(1000000, 0\) is too far out"):
            solution.field([0, 10**6], 0)


def test_a_real_frequency_stays_a_float():
    wave = PlaneWave(1.2 + 0j, beta_deg=10)
    solution = latsim.solve(cracks(), wave)
    assert {type(wave.omega), type(solution.floquet_phase), type(solution.orders[0].kx)} == {float}
    assert PlaneWave(np.complex128(1.2 + 0.01j), beta_deg=10) == PlaneWave(1.2 + 0.01j, beta_deg=10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: PlaneWave(1.2 - 0.01j, beta_deg=0), r"gain.*exp\(-i omega t\)"),
        (lambda: DuctMode(1.2 - 0.01j), "gain"),
        (lambda: PlaneWave(0.01j, beta_deg=0), "positive frequency"),
        (lambda: PlaneWave(complex(1, math.nan), beta_deg=0), "finite"),
        (lambda: latsim.solve(cracks(), PlaneWave(2.9 + 0.1j, beta_deg=0)), "outside the band"),
        (lambda: latsim.scattering_matrix(cracks(), 1.2 + 0.01j), "here it must be real"),
        (lambda: latsim.WavePacket(PlaneWave(1.2 + 0.01j, beta_deg=0)), "no damping"),
        (lambda: latsim.simulate(cracks(), latsim.PointForce(1.2 + 0.01j)), "here it must be real"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, words):
    with pytest.raises(latsim.LatsimError, match=words), warnings.catch_warnings(action="error"):
        call()
