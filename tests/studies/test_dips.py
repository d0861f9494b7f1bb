import itertools
import math

import numpy as np
import pytest
from helpers import cracks

import latsim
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
    assert resonance.quality == pytest.approx(21.05, abs=0.01)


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


def test_a_flat_spectrum_has_no_dips():
    assert latsim.find_dips(cracks(5, 0), beta_deg=0) == []


@pytest.mark.parametrize(
    ("geometry", "options", "words"),
    [
        (cracks(), {"band": (1, 0.5), "beta_deg": 0}, "low < high"),
        (cracks(), {"band": (2.5, 2.8), "beta_deg": 0}, "2.3199"),
        (cracks(length=10**9), {"beta_deg": 0}, "resonances"),
        (cracks(5, 0), {"beta_deg": 90}, "grazing"),
    ],
)
def test_bad_searches_are_refused(geometry, options, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.find_dips(geometry, **options)
