"""Sweeps at a fixed Floquet phase."""

import math

import numpy as np
import pytest
from helpers import cracks
from lattices import EVERY

import latsim


@pytest.mark.parametrize(
    ("geometry", "method"),
    [
        (cracks(), "auto"),
        (cracks(), "modal"),
        (cracks(3, 1, 2), "absorbing"),
        (cracks(), "wiener-hopf"),
        (cracks(length=math.inf), "auto"),
        (cracks(2, 1, 2, lattice=EVERY["elastic-triangular"]), "auto"),
        (cracks(2, 1, math.inf, lattice=EVERY["diatomic"]), "auto"),
    ],
)
def test_the_total_is_that_of_the_scattering_matrix(geometry, method):
    result = latsim.sweep(geometry, omega=[0.1, 0.9, 1.6, 2.1], floquet_phase=[-2.0, 7.0], method=method)
    expected = [
        [latsim.scattering_matrix(geometry, omega, phase).total_transmission for phase in result.floquet_phase.values]
        for omega in result.omega.values
    ]
    assert set(result.data_vars) == {"total_transmission", "error_estimate", "status", "checksum"}
    assert (result.status == "ok").all()
    assert (abs(result.total_transmission - expected) <= 10 * result.error_estimate + 1e-12).all()


def test_an_intact_lattice_transmits_one_for_each_open_order():
    omega, ky = np.linspace(0.01, 2.9, 200), (0.7 + 2 * np.pi * np.arange(4)) / 4
    along = omega[:, None] ** 2 - 4 * np.sin(ky / 2) ** 2
    count = np.where(omega < 8**0.5, ((along > 0) & (along < 4)).sum(axis=1), np.nan)
    result = latsim.sweep(latsim.DefectArray(spacing=4), omega=omega, floquet_phase=0.7)
    np.testing.assert_allclose(result.total_transmission, count, atol=1e-12)
    assert result.status.values[-1] == "outside-band"


@pytest.mark.filterwarnings("ignore::latsim.AccuracyWarning")
def test_the_step_at_a_threshold_is_in_the_estimate():
    cut_on = 2 * math.sin(0.35)
    omega = cut_on + np.spacing(cut_on) * np.arange(-3, 4)
    result = latsim.sweep(latsim.DefectArray(spacing=1), omega=omega, floquet_phase=0.7)
    step = int(np.abs(np.diff(result.total_transmission)).argmax())
    assert result.total_transmission.values[[0, -1]] == pytest.approx([0, 1])
    assert result.status.values[step : step + 2].tolist() == ["inaccurate"] * 2


def test_a_checkpoint_resumes_and_is_no_duct_modes(tmp_path):
    call = {"geometry": cracks(length=math.inf), "omega": [0.5, 3], "floquet_phase": 1, "checkpoint": tmp_path / "c"}
    first, done = latsim.sweep(**call), []
    assert latsim.sweep(**call, progress=lambda count, _: done.append(count)).identical(first)
    assert done == [2]
    with pytest.raises(latsim.LatsimError, match="duct_mode is not given there"):
        latsim.sweep(**call, duct_mode=0)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"damping": 0.01}, "no meaning with damping"),
        ({"amplitudes": True}, "one incident wave"),
        ({"branch": 0}, "sum over all branches"),
        ({"beta_deg": 0}, "follows from its angle"),
    ],
)
def test_what_a_total_has_no_place_for_is_refused(more, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.sweep(cracks(), omega=1, floquet_phase=0, **more)
