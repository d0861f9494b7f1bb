"""Periods of hundreds of rows that have no common divisor with their stagger."""

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers
from lattices import EVERY

import latsim
from latsim import Lattice, PlaneWave

STRAINED = Lattice(
    **Lattice.honeycomb()._arguments() | {"springs": [(0, 1, 1), (1, (1, 0, 0), 0.4), (1, (0, 1, 0), 1.7)]}
)
LATTICES = {name: lattice for name, lattice in EVERY.items() if name != "atoms"} | {"strained": STRAINED}
WAVE = PlaneWave(0.3, beta_deg=-20)


@pytest.mark.parametrize("period", [(450, 1), (451, 2), (451, 450), (451, -225), (1, 450)], ids=str)
@pytest.mark.parametrize("name", LATTICES)
def test_the_field_obeys_the_lattice_equation_and_the_powers_add_up(name, period):
    solution = latsim.solve(cracks(*period, 4, lattice=LATTICES[name]), WAVE, "green")
    assert powers(solution).sum() == pytest.approx(1, abs=1e-12)
    assert equation_residual(solution, range(-5, 2), range(-2, 2)) < 1e-11


def test_the_transmittance_is_between_those_of_the_neighbouring_staggers():
    low, middle, high = (latsim.solve(cracks(900, M, 10, lattice=Lattice.triangular()), WAVE) for M in (0, 1, 2))
    assert middle.transmittance == pytest.approx((low.transmittance + high.transmittance) / 2, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "period"), [("diagonal", (70, 1)), ("strained", (55, 1)), ("elastic-square", (31, 30))]
)
def test_roots_far_from_the_unit_circle_give_the_field_of_the_direct_method(name, period):
    geometry, (x, y) = cracks(*period, 4, lattice=LATTICES[name]), np.mgrid[-6:3, -3:3]
    green, modal = (latsim.solve(geometry, WAVE, method) for method in ("green", "modal"))
    assert green.field(x, y) == pytest.approx(modal.field(x, y), abs=1e-11)


def test_a_far_root_is_listed_with_its_own_wave_vector():
    """With cos kx huge, omega^2 = 4 - 2 cos kx - 2 cos ky + 4 d (1 - cos kx cos ky) needs cos ky = -1 / 2d."""
    modes = latsim.strip_modes(cracks(450, 1, 4, lattice=Lattice.square(diagonal=0.3)), 0.3, 0.2)
    steepest = max(modes, key=lambda mode: mode.kx.imag)
    assert np.cos(steepest.ky) == pytest.approx(-1 / 0.6, abs=1e-12)
    assert (steepest.kx + 450 * steepest.ky).imag == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_fast_roots_of_a_wide_duct_do_not_spoil_the_estimate():
    solution = latsim.solve(cracks(250, 0, np.inf, lattice=Lattice.triangular()), WAVE)
    assert abs(powers(solution).sum() - 1) <= solution.error_estimate < 1e-11
