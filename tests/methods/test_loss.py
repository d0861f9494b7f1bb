"""Complex masses and stiffnesses: against Kwant, a closed form, and the laws that survive loss."""

import math
import pickle

import numpy as np
import pytest
from helpers import cracks, equation_residual, site_of
from lattices import EVERY
from matplotlib.figure import Figure

import latsim
from latsim import DefectArray, Lattice, PlaneWave
from validation.problems import geometry_of, records, wave_of

RECORDS = [record for record in records("damping.json") if "absorptance" in record]
METHODS = {"green": 1e-12, "modal": 1e-12, "absorbing": 1e-9}
NAMES = "reflectance", "transmittance", "absorptance"


def shares(result):
    return np.array([getattr(result, name) for name in NAMES])


def lossy(lattice=EVERY["triangular"], spacing=3, stagger=1):
    """Lossy springs of every kind, one across the seam and one a pure dashpot; a lossy mass; and a pin."""
    bonds = {
        (site_of(lattice, 2 * k, spacing - 1, start), site_of(lattice, 2 * k + dx, spacing - 1 + dy, end)): stiffness
        * (0.7 - 0.3j if k else -0.4j)
        for k, (start, end, dx, dy, stiffness) in enumerate(lattice.springs)
    }
    masses, pinned = {site_of(lattice, -1, 0, 0): lattice.masses[0] * (1.5 + 0.6j)}, [site_of(lattice, -3, 1, 0)]
    return DefectArray(spacing=spacing, stagger=stagger, bonds=bonds, masses=masses, pinned=pinned, lattice=lattice)


@pytest.mark.parametrize("record", RECORDS, ids=range(len(RECORDS)))
def test_every_method_meets_the_table(record):
    for method, tolerance in METHODS.items():
        solution = latsim.solve(geometry_of(record), wave_of(record), method)
        assert shares(solution) == pytest.approx([record[name] for name in NAMES], abs=tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_a_wall_of_lossy_masses_is_the_chain_with_one_such_mass(method):
    omega, mass = 0.8, 2 + 1.5j
    t = 1 / (1 + omega**2 * (mass - 1) / (2j * math.sin(2 * math.asin(omega / 2))))
    solution = latsim.solve(DefectArray(spacing=1, masses={(0, 0): mass}), PlaneWave(omega, beta_deg=0), method)
    expected = abs(t - 1) ** 2, abs(t) ** 2, 1 - abs(t - 1) ** 2 - abs(t) ** 2
    assert shares(solution) == pytest.approx(expected, abs=METHODS[method])


@pytest.mark.parametrize("name", ["square", *EVERY])
@pytest.mark.parametrize("damping", [0, 0.02])
def test_on_every_lattice_the_methods_agree_and_the_power_adds_up(name, damping):
    lattice = EVERY.get(name, Lattice.square())
    wave = PlaneWave((0.6 + 1j * damping) * lattice.frequency_unit, beta_deg=20)
    green = latsim.solve(lossy(lattice), wave, "green")
    assert green.absorptance > 0.01
    assert equation_residual(green, range(-4, 6), range(4)) < 1e-12
    if not damping:
        assert shares(green).sum() == pytest.approx(1, abs=1e-13)
    for method in ("modal", "absorbing"):
        assert shares(latsim.solve(lossy(lattice), wave, method)) == pytest.approx(shares(green), abs=METHODS[method])


@pytest.mark.parametrize("method", METHODS)
def test_the_scattering_matrix_lacks_what_is_absorbed_and_stays_reciprocal(method):
    forward, backward = (latsim.scattering_matrix(lossy(spacing=5), 1.7, phase, method) for phase in (0.4, -0.4))
    assert len(forward.incoming) > 2
    assert forward.absorptance.min() > 0.01
    np.testing.assert_allclose(np.sum(np.abs(forward.matrix) ** 2, axis=0) + forward.absorptance, 1, atol=1e-9)

    def reverses(channels, among):
        return [np.argmin([abs(a.kx + b.kx) + abs(a.ky + b.ky) for b in among]) for a in channels]

    rows, columns = reverses(forward.incoming, backward.outgoing), reverses(forward.outgoing, backward.incoming)
    np.testing.assert_allclose(backward.matrix[np.ix_(rows, columns)].T, forward.matrix, atol=1e-9)


def test_the_energy_flow_ends_in_the_lossy_mass():
    geometry = DefectArray(spacing=4, stagger=1, masses={(0, 1): 1.5 + 0.6j})
    solution = latsim.solve(geometry, PlaneWave(1.1, beta_deg=20))
    along, across = solution.energy_flow([0, -1, 0], [1, 1, 0])
    assert along[1] - along[0] + across[2] - across[0] == pytest.approx(solution.absorptance, abs=1e-13)


def test_loss_moves_a_resonance_down_and_fills_its_dip():
    def hung(mass):  # a mass on one spring, in a chain: the chain is blocked at its frequency
        bonds = {((0, 1), (1, 1)): 0, ((-1, 1), (0, 1)): 0, ((0, 1), (0, 2)): 0}
        return DefectArray(spacing=2, bonds=bonds, masses={(0, 1): mass})

    options = {"band": (0.1, 1.2), "beta_deg": 0}
    without, with_loss = (latsim.find_resonances(hung(mass), **options) for mass in (6, 6 + 0.1j))
    assert len(with_loss) == len(without) > 0
    assert all(lossy.omega.imag < plain.omega.imag for plain, lossy in zip(without, with_loss, strict=True))
    omega = np.linspace(*options["band"], 20_001)
    spectrum = latsim.sweep(hung(6 + 0.1j), omega=omega, beta_deg=0).transmittance.values
    lowest = min(latsim.find_dips(hung(6 + 0.1j), **options), key=lambda dip: dip.transmittance)
    assert 0 < spectrum.min() - lowest.transmittance < 1e-5
    assert lowest.omega == pytest.approx(omega[spectrum.argmin()], abs=1e-4)


def test_without_loss_nothing_is_absorbed():
    geometry = DefectArray(spacing=3, masses={(0, 0): 2 + 0j})
    assert not geometry.lossy
    assert type(geometry.masses[0, 0]) is float
    assert latsim.solve(geometry, PlaneWave(1, beta_deg=0)).absorptance == 0
    assert not latsim.scattering_matrix(cracks(), 1.0).absorptance.any()


def test_a_lossy_array_is_a_value():
    assert lossy().lossy
    assert (
        pickle.loads(pickle.dumps(lossy()))
        == lossy()
        == eval(repr(lossy()), vars(latsim) | {"DefectArray": DefectArray, "Lattice": Lattice})
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: DefectArray(spacing=2, masses={(0, 0): 1 - 0.1j}),
            r"exp\(-i omega t\), loss is Im mass > 0.*\(1\+0.1j\)",
        ),
        (lambda: DefectArray(spacing=2, bonds={((0, 0), (1, 0)): 1 + 0.1j}), "Im stiffness < 0"),
        (lambda: DefectArray(spacing=2, masses={(0, 0): 0.1j}), "real part of the mass"),
        (lambda: DefectArray(spacing=2, bonds={((0, 0), (1, 0)): -1 - 0.1j}), "unstable"),
        (lambda: DefectArray(spacing=2, masses={(0, 0): 1 + 1j, (0, 2): 1 + 2j}), "same one"),
        (
            lambda: latsim.solve(lossy(), PlaneWave(1, beta_deg=0), "time-domain"),
            'cannot take loss.*Use method="green"',
        ),
        (lambda: latsim.simulate(lossy(), latsim.PointForce(1), steps=5), "no equation of motion"),
        (lambda: latsim.thermal_conductance(lossy(), 1), "Landauer"),
    ],
)
def test_gain_is_refused_and_so_is_loss_where_it_has_no_meaning(call, words):
    with pytest.raises(latsim.LatsimError, match=words):
        call()


def test_loss_shows_in_a_comparison_and_in_a_caption():
    comparison = latsim.compare(lossy(), PlaneWave(0.6, beta_deg=20))
    assert f"{comparison['green'].absorptance:.15f}" in str(comparison)
    assert "with loss" in lossy().plot(Figure().subplots()).get_title()
