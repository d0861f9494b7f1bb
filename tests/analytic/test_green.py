import numba
import numpy as np
import pytest
from helpers import cracks, powers
from scipy.linalg import toeplitz

import latsim
from latsim._numbers.lanes import WIDTH, lane_zeros, total
from latsim.analytic.square.levinson import levinson

PERIODS = [(5, 2), (1, 0), (1, 3), (4, 4), (6, -3), (3, -7), (4, 0)]


@pytest.mark.parametrize(("spacing", "stagger"), PERIODS)
@pytest.mark.parametrize("omega", [1.3 + 0.2j, 2.2 + 0.05j, 0.5j, 3.0])
def test_greens_function_equals_its_fourier_integral(spacing, stagger, omega):
    kx, phase = np.linspace(-np.pi, np.pi, 8000, endpoint=False)[:, None], 0.7
    ky = (phase + 2 * np.pi * np.arange(spacing) - stagger * kx) / spacing
    for x, y in (0, 0), (3, -1), (-4, 9):
        integral = np.mean(np.exp(1j * (kx * x + ky * y)) / (omega**2 - 4 + 2 * np.cos(kx) + 2 * np.cos(ky)))
        assert latsim.greens_function(cracks(spacing, stagger), omega, phase, x, y) == pytest.approx(
            integral, abs=1e-12
        )


@pytest.mark.parametrize(("spacing", "stagger"), PERIODS)
@pytest.mark.parametrize("phase", [0.0, 0.7])
def test_at_real_omega_it_is_the_limit_of_damping_and_solves_its_equation(spacing, stagger, phase):
    x, y, omega = np.arange(-9, 10)[:, None], np.arange(-8, 9), 1.9
    g = latsim.greens_function(cracks(spacing, stagger), omega, phase, x, y)
    assert g == pytest.approx(latsim.greens_function(cracks(spacing, stagger), omega + 1e-11j, phase, x, y), abs=1e-8)
    source = (y % spacing == 0) * (x == y // spacing * stagger) * np.exp(1j * phase * (y // spacing))
    found = g[2:, 1:-1] + g[:-2, 1:-1] + g[1:-1, 2:] + g[1:-1, :-2] + (omega**2 - 4) * g[1:-1, 1:-1]
    assert found == pytest.approx(source[1:-1, 1:-1], abs=1e-13)


@pytest.mark.parametrize(
    ("omega", "words"), [(1.0, "infinite"), (1 - 0.1j, "physical sheet"), (complex("nan"), "finite")]
)
def test_greens_function_says_where_it_has_no_value(omega, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.greens_function(cracks(6, 0), omega, 0.0, 0, 0)


def test_levinson_solves_an_unsymmetric_system_in_each_lane():
    row, right = np.random.default_rng(0).normal(size=(2, 13, WIDTH, 2)) @ [1, 1j]
    given, work = lane_zeros(2, 13), lane_zeros(3, 7)
    given["real_parts"], given["imaginary_parts"] = np.real([row, right]), np.imag([row, right])
    numba.njit(lambda a, b, c, d, e: total(levinson(a, b, c, d, e).real))(given[0], given[1:, :7], work[:1], *work[1:])
    x = work[0]["real_parts"] + 1j * work[0]["imaginary_parts"]
    for lane in range(WIDTH):
        assert toeplitz(row[6::-1, lane], row[6:, lane]) @ x[:, lane] == pytest.approx(right[:7, lane])


def test_a_sweep_and_single_solves_agree_also_where_more_digits_are_needed():
    omega = [0.5, 0.8377828116, 1.0]  # the second is in a resonance of Q = 5e5
    method = latsim.Green(tolerance=1e-8)
    swept = powers(latsim.sweep(cracks(length=20), omega=omega, beta_deg=0, method=method)).T
    single = [powers(latsim.solve(cracks(length=20), latsim.PlaneWave(each, beta_deg=0), method)) for each in omega]
    assert swept == pytest.approx(np.array(single), abs=1e-13)


def test_a_large_cell_balances():
    solution = latsim.solve(cracks(2000, 740, 2000), latsim.PlaneWave(1.3, beta_deg=20))
    assert powers(solution).sum() == pytest.approx(1, abs=1e-10)
