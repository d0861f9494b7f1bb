import math

import numpy as np
import pytest
from helpers import cracks, powers

import latsim
from latsim.methods.strip import time_domain
from validation.findings import slope
from validation.problems import solve


@pytest.mark.parametrize(
    ("geometry", "incidence"),
    [
        (cracks(), {"beta_deg": 0}),
        (cracks(3, -4, 6), {"beta_deg": 180}),
        (cracks(length=math.inf), {"duct_mode": 1, "floquet_phase": 0.5}),
    ],
)
def test_frequencies_of_one_phase_come_from_one_pulse(geometry, incidence, monkeypatch):
    pulses, make_pulse = [], time_domain.make_pulse
    monkeypatch.setattr(time_domain, "make_pulse", lambda *arguments: pulses.append(1) or make_pulse(*arguments))
    omega = np.array([0.7, 0.76, 0.8, 0.9, 1.35, 1.45, 2.9])
    stepped, exact = (
        latsim.sweep(geometry, omega=omega, method=method, **incidence) for method in ("time-domain", "auto")
    )
    assert powers(stepped) == pytest.approx(powers(exact), abs=1e-6, nan_ok=True)
    assert stepped.status.values.tolist() == exact.status.values.tolist()
    assert len(pulses) == 1


def test_without_the_correction_the_error_is_of_second_order():
    wave, steps = latsim.PlaneWave(0.9, beta_deg=10), [0.2, 0.1, 0.05]
    methods = [latsim.TimeDomain(dt=dt, correct_frequency=False) for dt in steps]
    errors = [abs(solve(cracks(), wave, each).transmittance - solve(cracks(), wave).transmittance) for each in methods]
    assert slope(steps, errors) == pytest.approx(2, abs=0.05)


def test_it_waits_for_a_resonance_and_warns_if_it_may_not():
    geometry, wave = cracks(length=20), latsim.PlaneWave(0.6353, beta_deg=0)  # Q = 640
    exact = powers(solve(geometry, wave))
    assert powers(latsim.solve(geometry, wave, "time-domain")) == pytest.approx(exact, abs=1e-6)
    with pytest.warns(latsim.AccuracyWarning, match="max_steps"):
        hurried = latsim.solve(geometry, wave, latsim.TimeDomain(max_steps=4000))
    assert 1e-3 < np.abs(powers(hurried) - exact).max() <= hurried.error_estimate


@pytest.mark.parametrize(
    ("geometry", "dt", "limit"),
    [(cracks(), 0.71, "0.707107"), (latsim.DefectArray(spacing=3, masses={(0, 0): 0.1}), 0.5, "0.27")],
)
def test_an_unstable_step_is_refused_with_the_limit(geometry, dt, limit):
    wave = latsim.PlaneWave(1, beta_deg=0)
    with pytest.raises(latsim.LatsimError, match=limit):
        latsim.solve(geometry, wave, latsim.TimeDomain(dt=dt))
    with pytest.raises(latsim.LatsimError, match=limit):
        latsim.simulate(geometry, latsim.WavePacket(wave), dt=dt)
