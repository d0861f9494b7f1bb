import math

import numpy as np
import pytest
from helpers import cracks
from matplotlib.figure import Figure

import latsim


def test_the_field_is_drawn_with_the_cracks_where_they_are():
    ax, solution = Figure().subplots(), latsim.solve(cracks(length=2), latsim.PlaneWave(1.3, beta_deg=20))
    assert solution.plot(ax, x=(-6, 6), part="abs") is ax
    assert np.asarray(ax.images[0].get_array()) == pytest.approx(
        np.abs(solution.field(range(-6, 7), np.arange(-8, 7)[:, None]))
    )
    bars = {tuple(segment.mean(axis=0)) for lines in ax.collections for segment in lines.get_segments()}
    assert bars == {(x + 2 * n, 5 * n - 0.5) for x in (-2, -1) for n in (-1, 0, 1)}


@pytest.mark.parametrize("length", [0, 10**9, math.inf])
def test_any_length_makes_a_picture_of_modest_size(length):
    assert 5 < np.ptp(cracks(length=length).plot().get_xlim()) < 400


@pytest.mark.parametrize(
    ("geometry", "omega", "beta", "lines"),
    [
        (cracks(), 1.0, 0, 2),
        (cracks(), [0.5, 0.6, 0.7, 0.8], [0, 5, 10], 3),
        ([cracks(length=n) for n in range(12)], 1.0, 0, 2),
        ([cracks(), cracks(length=math.inf)], [0.5, 0.6, 0.7], [0, 5], 4),
        (cracks(), np.linspace(0.2, 1, 10), np.arange(10), 0),
    ],
)
def test_a_sweep_becomes_lines_or_a_map(geometry, omega, beta, lines):
    ax = latsim.plot_spectrum(latsim.sweep(geometry, omega=omega, beta_deg=beta))
    assert (len(ax.lines), len(ax.collections)) == (lines, 0 if lines else 1)


def test_geometries_are_drawn_against_their_own_parameters():
    grid = latsim.sweep([cracks(n, m) for n in (3, 4, 5) for m in (0, 1)], omega=1.1, beta_deg=5)
    ax = latsim.plot_spectrum(grid)
    assert (ax.get_xlabel(), [line.get_label() for line in ax.lines]) == ("spacing", ["$M$ = 0", "$M$ = 1"])
    lengths = latsim.sweep([cracks(length=n) for n in (0, 5, math.inf)], omega=1.1, beta_deg=5)
    assert [tick.get_text() for tick in latsim.plot_spectrum(lengths).get_xticklabels()] == ["0", "5", "inf"]
    with pytest.raises(latsim.LatsimError, match="whole Dataset"):
        latsim.plot_spectrum(grid.transmittance)


@pytest.mark.parametrize("kind", ["strip", "duct"])
def test_dispersion_curves_pass_through_the_modes(kind):
    curves = [line.get_xydata().T for line in latsim.plot_dispersion(cracks(), kind, floquet_phase=0.5).lines]
    modes = latsim.strip_modes(cracks(), 1.5, 0.5) if kind == "strip" else latsim.duct_modes(cracks(), 1.5)
    misses = [min(abs(np.interp(mode.kx.real, *curve) - 1.5) for curve in curves) for mode in modes if mode.propagating]
    assert len(misses) == 6
    assert max(misses) < 1e-4
