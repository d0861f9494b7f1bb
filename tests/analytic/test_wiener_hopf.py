import math

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers
from scipy.special import eval_chebyt, eval_chebyu

import latsim
from validation.problems import solve


@pytest.mark.parametrize(("spacing", "stagger", "phase"), [(5, 2, 0.4), (4, 4, 0), (3, -7, 2), (6, 0, 0), (1, 0, 1)])
def test_the_kernel_is_the_papers_and_the_product_of_its_factors(spacing, stagger, phase):
    kernel, z = latsim.WienerHopfKernel(cracks(spacing, stagger), 1.3, phase), np.array([0.9j, 1.2 + 0.4j, -0.5 - 0.1j])
    h, turn = 2 - z - 1 / z - 1.3**2, np.exp(1j * phase) * z**-stagger
    printed = h * eval_chebyu(spacing - 1, 1 + h / 2) / (2 * eval_chebyt(spacing, 1 + h / 2) - turn - 1 / turn)
    assert kernel(z) == pytest.approx(printed, rel=1e-11)
    assert kernel.plus(z) * kernel.minus(z) == pytest.approx(printed, rel=1e-11)
    assert (
        np.abs(np.concatenate([kernel.zeros_inside, kernel.poles_inside, 1 / kernel.poles_outside])).max() <= 1 + 1e-15
    )


def test_the_kernel_has_its_limit_where_the_closed_form_fails():
    assert latsim.WienerHopfKernel(cracks(1, 1000), 1.3, 0.4)([0.3, 3 + 1j]) == pytest.approx([0, 0], abs=1e-100)
    kernel = latsim.WienerHopfKernel(cracks(5, 0), 2, 0)
    assert kernel(-1) == pytest.approx(kernel(-1 + 1e-4j).real, abs=1e-6)
    with pytest.raises(latsim.LatsimError, match="flat band"):
        latsim.WienerHopfKernel(cracks(4, 4), 2, 0)


@pytest.mark.parametrize("wave", [latsim.PlaneWave(1.3, beta_deg=20), latsim.DuctMode(1.9, index=300, floquet_phase=1)])
def test_products_of_roots_hold_up_at_spacing_1000(wave):
    solution = latsim.solve(cracks(1000, 370, math.inf), wave)
    assert powers(solution).sum() == pytest.approx(1, abs=1e-13)
    assert equation_residual(solution, range(-4, 4), range(-3, 3)) < 1e-10
    assert equation_residual(solution, range(366, 373), range(500, 502)) < 1e-10


@pytest.mark.parametrize(
    "geometry", [cracks(60, -45, math.inf), cracks(7, 90, math.inf), cracks(50, 70, 71), cracks(40, -25, 90)]
)
def test_the_field_between_staggered_tips_equals_the_direct_one(geometry):
    exact, direct = (latsim.solve(geometry, latsim.PlaneWave(1.1, beta_deg=-15), m) for m in ("wiener-hopf", "modal"))
    x, y = np.arange(-150, 110)[:, None], np.arange(geometry.spacing)
    assert np.abs(exact.field(x, y) - direct.field(x, y)).max() < 1e-10


def test_a_billion_bonds_solve_the_equation_at_both_tips_and_in_the_middle():
    solution = solve(cracks(length=10**9), latsim.PlaneWave(1.3, beta_deg=20))
    assert solution.method == "wiener-hopf"
    for centre in (0, -5 * 10**8, -(10**9)):
        assert equation_residual(solution, range(centre - 6, centre + 6), range(-6, 6)) < 1e-12


def test_auto_picks_by_length():
    wave = latsim.PlaneWave(1.3, beta_deg=20)
    assert [latsim.solve(cracks(length=n), wave).method for n in (5, 1000, math.inf)] == ["green", *["wiener-hopf"] * 2]


def test_duct_waves_carry_their_index_and_make_up_the_far_field():
    solution = latsim.solve(cracks(length=math.inf), latsim.DuctMode(1.3, index=1, floquet_phase=0.5))
    back = [order for order in solution.orders if order.side == "reflected"]
    assert [order.duct_index for order in back] == [0, 1, 2]
    far = sum(order.amplitude * np.cos(2.5 * order.ky + order.ky) * np.exp(-200j * order.kx) for order in back)
    assert solution.field(-200, 3, scattered=True) == pytest.approx(far, abs=1e-12)
