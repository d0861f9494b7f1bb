import itertools

import numpy as np
import pytest
from helpers import cracks

import latsim

BOUNDS = {"spacing": (3, 5), "stagger": (1, 4), "length": (2, 9)}
ARRAYS = [cracks(*each) for each in itertools.product(range(3, 6), range(1, 5), range(2, 10))]


def test_the_best_for_a_frequency_are_those_of_a_brute_force_search():
    found = latsim.design(0.9, beta_deg=5, target=0.2, count=3, **BOUNDS)
    everything = latsim.sweep(ARRAYS, omega=0.9, beta_deg=5).transmittance.values
    assert [each.geometry for each in found] == [ARRAYS[k] for k in everything.argsort()[:3]]
    assert (found.searched, found.meets_target) == (96, True)
    best = found[0]
    assert best.confirmed
    assert best.direct_transmittance == pytest.approx(everything.min(), abs=1e-12)
    assert latsim.sweep(best.geometry, omega=best.stop_band, beta_deg=5).transmittance.values == pytest.approx(0.2)


def test_the_best_for_a_band_has_the_lowest_peak():
    found = latsim.design(band=(0.85, 0.9), beta_deg=5, target=0.9, count=2, **BOUNDS)
    peaks = latsim.sweep(ARRAYS, omega=np.linspace(0.85, 0.9, 500), beta_deg=5).transmittance.max("omega").values
    assert [each.transmittance for each in found] == pytest.approx(np.sort(peaks)[:2], abs=1e-6)
    assert found[0].stop_band[0] < 0.85 < 0.9 < found[0].stop_band[1]


def test_the_stop_band_does_not_depend_on_the_frequencies_to_block():
    one = {"beta_deg": 0, "spacing": 5, "stagger": 2, "length": 5, "target": 0.5}
    asked = [{"omega": 0.7567}, {"omega": 0.74}, {"band": (0.745, 0.77)}]
    (low, high), *others = (latsim.design(**each, **one)[0].stop_band for each in asked)
    assert high - low == pytest.approx(0.0367010461, abs=1e-10)  # from the crossings of T = 1/2 by Kwant
    assert others == [pytest.approx((low, high), abs=1e-13)] * 2


def test_it_says_when_none_meets_the_target():
    found = latsim.design(0.1, beta_deg=0, count=1, **BOUNDS)
    assert (found.meets_target, found[0].bandwidth) == (False, 0)
    assert "None of the 96 arrays meets the target" in str(found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "exactly one of omega"),
        ({"omega": 2.5, "stagger": 0}, "outside the band"),
        ({"omega": 1, "spacing": (5, 3)}, "least, most"),
        ({"omega": 1, "length": (1, 10**9)}, "Narrow"),
    ],
)
def test_bad_searches_are_refused(options, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.design(beta_deg=0, **options)
