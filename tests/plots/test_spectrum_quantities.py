"""Pictures of absorptance, damping, totals and orders draw the numbers that they name."""

import numpy as np
import pytest
from helpers import cracks

import latsim

OMEGA = np.linspace(0.2, 1.9, 12)
LOSSY = latsim.DefectArray(spacing=3, masses={(0, 0): 2 + 0.5j})


def lines(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_lossy_defects_add_the_absorptance():
    result = latsim.sweep(LOSSY, omega=OMEGA, beta_deg=np.linspace(0, 40, 9))
    ax = latsim.plot_spectrum(result.sel(beta_deg=10))
    np.testing.assert_array_equal(lines(ax)["$A$"], result.absorptance.sel(beta_deg=10))
    assert "mass 2 + 0.5i" in ax.get_title()
    ax = latsim.plot_spectrum(result, quantity="absorptance")
    np.testing.assert_array_equal(ax.collections[0].get_array(), result.absorptance.T)
    assert ax.figure.axes[-1].get_ylabel() == "absorptance $A$"
    with pytest.raises(latsim.LatsimError, match="Use reflectance or transmittance or absorptance"):
        latsim.plot_spectrum(result, quantity="efficiency")


def test_each_damping_has_a_line_or_is_the_axis():
    result = latsim.sweep(cracks(), omega=OMEGA, damping=[1e-4, 1e-3, 0.1], beta_deg=0)
    np.testing.assert_array_equal(lines(latsim.plot_spectrum(result))[r"Im $\omega$ = 0.1"], result.transmittance[:, 2])
    ax = latsim.plot_spectrum(result.isel(omega=3))
    assert (ax.get_xlabel(), ax.get_xscale()) == (r"damping Im $\omega$", "log")


def test_a_total_above_one_is_not_cut_off():
    result = latsim.sweep(cracks(), omega=OMEGA, floquet_phase=np.linspace(0, 3, 9))
    highest = float(result.total_transmission.max())
    assert latsim.plot_spectrum(result).collections[0].get_clim() == (0, highest)
    ax = latsim.plot_spectrum(result.isel(floquet_phase=0))
    assert ax.get_ylim()[1] > result.total_transmission[:, 0].max() > 1
    assert ax.get_ylabel() == "total transmission"


def test_each_order_has_a_line():
    result = latsim.sweep(cracks(), omega=OMEGA, beta_deg=[0, 30], amplitudes=True)
    one = result.sel(beta_deg=30)
    drawn = lines(latsim.plot_spectrum(one))
    np.testing.assert_allclose(sum(drawn.values()), 1)
    np.testing.assert_array_equal(drawn["reflected 1"], one.efficiency.sel(side="reflected", order=1))
    assert list(lines(latsim.plot_spectrum(one, quantity="reflectance"))) == ["$R$"]

    specular = result.sel(side="transmitted", order=0)
    ax = latsim.plot_spectrum(specular)
    np.testing.assert_array_equal(list(lines(ax).values()), specular.efficiency.T)
    assert ax.get_ylabel() == "efficiency, transmitted 0"
    with pytest.raises(latsim.LatsimError, match="along one input only"):
        latsim.plot_spectrum(result, quantity="efficiency")


def test_orders_that_are_left_out_are_counted():
    ax = latsim.plot_spectrum(latsim.sweep(cracks(21, 4), omega=[0.5, 1.99], beta_deg=0, amplitudes=True))
    assert "the 8 strongest of " in ax.get_title()
