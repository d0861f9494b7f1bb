import itertools
import math
import warnings

import numpy as np
import pytest
from helpers import cracks
from known_poles import cavity_pole, chain, crack_pole
from scipy.signal import find_peaks

import latsim
from latsim.studies.resonances.response import Response
from validation.problems import geometry_of, records, solve

TABLE = [
    (*key, list(rows))
    for key, rows in itertools.groupby(records("dips.csv"), lambda r: (geometry_of(r), float(r["beta_deg"])))
]


@pytest.mark.parametrize(("geometry", "beta", "rows"), TABLE, ids=lambda value: str(value)[:45])
def test_every_tabulated_zero_is_found(geometry, beta, rows):
    zeros = latsim.find_dips(geometry, band=(0.02, 1.9), beta_deg=beta, below=1e-9)
    assert len(zeros) == len(rows)
    for dip, row in zip(zeros, rows, strict=True):
        assert dip.omega == pytest.approx(float(row["omega"]), abs=1e-9)
        if float(row["width"]) < 0.015:  # the others overlap
            assert dip.width == pytest.approx(float(row["width"]), rel=0.08)
            assert -2 * dip.resonance.omega.imag == pytest.approx(dip.width, rel=0.1)


def test_the_width_of_a_nearly_trapped_mode_goes_as_the_square_of_the_angle():
    wide, narrow = (
        latsim.find_dips(cracks(5, 0), band=(0.7, 0.8), beta_deg=beta, below=1e-6)[0] for beta in (0.1, 0.001)
    )
    assert narrow.width < 1e-10
    assert wide.width / narrow.width == pytest.approx(1e4, rel=1e-3)


def test_a_resonance_rings_at_its_complex_frequency():
    (resonance,) = latsim.find_resonances(cracks(), band=(0.7, 0.8), beta_deg=0)
    run = latsim.simulate(
        cracks(), latsim.PointForce(0.75, site=(-3, 0), width=15), duration=420, dt=0.05, probes=[(-3, 0)]
    )
    u = run.probes[run.probe_time > 250, 0][::20]
    recurrence = np.linalg.lstsq(np.stack([u[1:-1], u[:-2]], axis=1), u[2:], rcond=None)[0]
    ringing = 1j * np.log(np.roots([1, *-recurrence]))
    assert ringing[ringing.real.argmax()] == pytest.approx(resonance.omega, abs=2e-4)
    exact = crack_pole(cracks(), 0.75 - 0.02j)
    assert resonance.quality == pytest.approx(exact.real / (-2 * exact.imag), rel=1e-9)


@pytest.mark.parametrize(
    ("geometry", "beta"),
    [
        (cracks(length=12), -20),
        (cracks(3, 7, 4), 40),
        (cracks(length=math.inf), 10),
        (latsim.DefectArray(spacing=4, masses={(0, 0): 5}), 5),
    ],
)
def test_an_adaptive_sweep_follows_a_fine_grid_with_far_fewer_points(geometry, beta):
    adaptive, method = latsim.adaptive_sweep(geometry, beta_deg=beta), latsim.Auto(tolerance=1e-4)
    omega = np.linspace(0.01, float(adaptive.omega[-1]), 30_000 if isinstance(geometry, latsim.CrackArray) else 2000)
    fine = latsim.sweep(geometry, omega=omega, beta_deg=beta, method=method).transmittance
    assert np.nanmax(np.abs(np.interp(omega, adaptive.omega, adaptive.transmittance) - fine.values)) < 2e-3
    assert adaptive.sizes["omega"] < 8000


def test_every_dip_is_a_minimum():
    dips = latsim.find_dips(cracks(), beta_deg=-20)
    assert len(dips) > 3
    for dip in dips:
        waves = (latsim.PlaneWave(dip.omega + side * dip.width / 100, beta_deg=-20) for side in (-1, 1))
        assert min(solve(cracks(), wave).transmittance for wave in waves) > dip.transmittance


def test_the_width_is_between_the_crossings_of_one_half_whatever_the_band():
    (dip,) = latsim.find_dips(cracks(), band=(0.75, 0.76), beta_deg=0)
    assert dip.width == pytest.approx(0.0367010461, abs=1e-10)  # from the crossings of T = 1/2 by Kwant


@pytest.mark.parametrize(
    ("geometry", "beta", "depth"),
    [(cracks(length=12), -35, 1e-6), (cracks(), 0, 0.05), (cracks(length=math.inf), 10, 1e-6)],
)
def test_a_band_only_selects_dips(geometry, beta, depth):
    everything = latsim.find_dips(geometry, beta_deg=beta, depth=depth)
    at = [dip.omega for dip in everything]
    bands = [(at[0], at[1]), (at[-1] - 1e-12, at[-1]), (math.nextafter(at[1], 3), 1.7), (1.234, 2.05)]
    for low, high in bands:
        found = latsim.find_dips(geometry, band=(low, high), beta_deg=beta, depth=depth)
        expected = [dip for dip in everything if low <= dip.omega <= high]
        assert [(dip.omega, dip.resonance) for dip in found] == [(dip.omega, dip.resonance) for dip in expected]
        assert [dip.width for dip in found] == pytest.approx([dip.width for dip in expected], abs=1e-11)


def test_a_narrow_band_on_very_long_cracks_takes_few_solves(monkeypatch):
    counts, waves = [], Response.waves
    monkeypatch.setattr(Response, "waves", lambda self, omega: counts.append(len(omega)) or waves(self, omega))
    geometry, band = cracks(length=10**7), (0.8, 0.800001)
    dips = latsim.find_dips(geometry, band=band, beta_deg=0)
    assert sum(counts) < 30_000  # the whole band holds ten million resonances
    omega = np.linspace(*band, 5000)
    values = latsim.sweep(geometry, omega=omega, beta_deg=0, method=latsim.Auto(tolerance=1e-3)).transmittance.values
    minima = omega[1:-1][(values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])]
    assert len(minima) > 3
    assert [dip.omega for dip in dips] == pytest.approx(minima, abs=omega[1] - omega[0])


def test_a_dip_far_shallower_than_the_tolerance_of_the_curve_is_found():
    geometry, omega = cracks(length=300), np.linspace(1.905, 1.907, 4000)
    values = latsim.sweep(geometry, omega=omega, beta_deg=10, method=latsim.Auto(tolerance=1e-5)).transmittance.values
    minima = omega[find_peaks(-values, prominence=1e-6)[0]]
    dips = latsim.find_dips(geometry, band=(1.905, 1.907), beta_deg=10)
    assert [dip.omega for dip in dips] == pytest.approx(minima, abs=1e-6)


def test_a_ripple_does_not_get_the_pole_of_a_zero():
    ripple, *zeros = latsim.find_dips(cracks(length=20), band=(0.55, 0.7), beta_deg=0)
    assert (round(ripple.omega, 3), ripple.resonance) == (0.605, None)
    assert [dip.resonance.omega.real for dip in zeros] == pytest.approx([dip.omega for dip in zeros], abs=1e-4)


def test_the_valleys_between_the_peaks_of_a_cavity_have_no_pole():
    dips = latsim.find_dips(chain([6, 1, 1, 1, 1, 1, 6]), beta_deg=0)
    assert len(dips) >= 5
    assert all(dip.resonance is None for dip in dips)


def test_a_lopsided_zero_keeps_its_pole():
    """A wall of two unequal heavy masses has a Fano line on a low background, whose zero is beside the peak."""
    wall = latsim.DefectArray(spacing=2, masses={(0, 0): 12, (0, 1): 10})
    (dip,) = latsim.find_dips(wall, band=(0.3, 1.2), beta_deg=0, below=1e-12)
    assert dip.resonance.omega == pytest.approx(cavity_pole(wall, 0, dip.omega), abs=1e-10)
    assert abs(dip.resonance.omega.real - dip.omega) > 2 * abs(dip.resonance.omega.imag)


@pytest.mark.parametrize("method", ["green", "wiener-hopf", latsim.Modal()])
def test_every_exact_method_gives_the_same_dip(method):
    (dip,) = latsim.find_dips(cracks(), band=(0.7, 0.8), beta_deg=0, method=method)
    assert dip.omega == pytest.approx(float(TABLE[0][2][0]["omega"]), abs=1e-9)
    assert dip.width == pytest.approx(0.0367010461, abs=1e-10)  # by Kwant


def test_dips_are_found_up_to_where_the_wave_ceases():
    geometry, omega = cracks(length=math.inf), np.linspace(0.01, 2.5, 10_000)
    with warnings.catch_warnings(action="ignore"):
        values = latsim.sweep(geometry, omega=omega, beta_deg=-80).transmittance.values
    assert np.isnan(values[omega > 1.9]).all()  # the energy would come out of the cracks
    minima = omega[find_peaks(-values[np.isfinite(values)], prominence=1e-6)[0]]
    assert len(minima)
    assert [dip.omega for dip in latsim.find_dips(geometry, beta_deg=-80)] == pytest.approx(minima, abs=3e-4)


def test_a_flat_spectrum_has_no_dips():
    assert latsim.find_dips(cracks(5, 0), beta_deg=0) == []


@pytest.mark.parametrize(
    ("geometry", "options", "words"),
    [
        (cracks(), {"band": (1, 0.5), "beta_deg": 0}, "low < high"),
        (cracks(), {"band": (2.5, 2.8), "beta_deg": 0}, "2.3199"),
        (cracks(length=10**9), {"beta_deg": 0}, "resonances"),
        (cracks(5, 0), {"beta_deg": 90}, "grazing"),
        (cracks(), {"beta_deg": 0, "method": "absorbing"}, 'layers reflect. Use method="modal"'),
        (cracks(), {"beta_deg": 0, "method": "time-domain"}, 'layers reflect. Use method="modal"'),
        (cracks(length=math.inf), {"beta_deg": 0, "method": "green"}, 'Use method="wiener-hopf"'),
    ],
)
def test_bad_searches_are_refused(geometry, options, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.find_dips(geometry, **options)


def test_the_curve_of_a_narrow_band_runs_from_end_to_end():
    array, band = latsim.CrackArray(spacing=2, stagger=1, length=2), (1.29, 1.2901)
    curve = latsim.find_dips(array, band=band, beta_deg=20).curve
    assert curve.omega[[0, -1]].tolist() == list(band)
    assert curve.transmittance[[0, -1]] == pytest.approx(latsim.sweep(array, omega=band, beta_deg=20).transmittance)
