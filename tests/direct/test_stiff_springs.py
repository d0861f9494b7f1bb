"""A stiff spring rounds away the equations of its ends, and the direct methods must say so."""

import numpy as np
import pytest

import latsim

pytestmark = pytest.mark.filterwarnings("ignore::latsim.AccuracyWarning")

ALONG, ACROSS = ((0, 0), (1, 0)), ((0, 0), (0, 1))


@pytest.mark.parametrize("method", ["modal", "absorbing"])
@pytest.mark.parametrize(
    ("width", "bond", "stiffness", "omega"),
    [(2, ALONG, 1e7, 1.28), (2, ACROSS, 1e12, 1.41), (2, ACROSS, 1e17, 1.38), (1, ALONG, 1e100, 1.79)],
)
def test_the_estimate_covers_a_stiff_spring(width, bond, stiffness, omega, method):
    guide = latsim.Waveguide(width=width, walls="free", bonds={bond: stiffness}, masses={(0, 0): 2})
    direct, exact = (latsim.solve(guide, latsim.GuidedMode(omega), each) for each in (method, "green"))
    assert abs(direct.reflectance - exact.reflectance) <= 10 * direct.error_estimate


@pytest.mark.parametrize("stiffness", [1e5, 1e7, 1e30, 1e200])
def test_so_does_that_of_a_sweep(stiffness):
    chain, omega = latsim.DefectArray(spacing=1, bonds={ALONG: stiffness}), np.linspace(1.2, 1.4, 21)
    direct, exact = (latsim.sweep(chain, omega=omega, beta_deg=0, method=each) for each in ("modal", "green"))
    assert not (abs(direct.reflectance - exact.reflectance) > 10 * direct.error_estimate).any()


def test_a_stiff_spring_to_a_pin_costs_no_digits():
    array, wave = latsim.DefectArray(spacing=3, bonds={ALONG: 1e30}, pinned=[(0, 0)]), latsim.PlaneWave(1.3, beta_deg=9)
    direct = latsim.solve(array, wave, "modal")
    exact = latsim.solve(latsim.DefectArray(spacing=3, pinned=ALONG), wave, "green")
    assert abs(direct.reflectance - exact.reflectance) <= 10 * direct.error_estimate < 1e-12


@pytest.mark.parametrize("stiffness", [1e12, 1e30])
def test_the_estimate_covers_one_that_is_pushed_in_the_open_plane(stiffness):
    plane, force = latsim.Plane(bonds={ALONG: stiffness}), latsim.PointForce(1.1)
    direct, exact = (latsim.solve(plane, force, each) for each in ("absorbing", "green"))
    assert abs(direct.field(0, 0) - exact.field(0, 0)) <= 10 * direct.error_estimate
