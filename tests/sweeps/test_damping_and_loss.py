"""Sweeps with a complex frequency, and over lossy defects."""

import json
import math
import shutil

import numpy as np
import pytest
import xarray
from helpers import ROOT, cracks
from lattices import EVERY
from loky import ProcessPoolExecutor

import latsim
from latsim.results.confirming import labelled
from latsim.sweeps.grid import Grid

LOSSY = latsim.DefectArray(spacing=3, stagger=1, masses={(0, 0): 2 + 0.5j}, bonds={((1, 0), (1, 1)): 0.5 - 0.2j})


@pytest.mark.parametrize(
    ("geometry", "method"),
    [
        (cracks(), "auto"),
        (cracks(length=math.inf), "modal"),
        (LOSSY, "auto"),
        (cracks(lattice=EVERY["diatomic"]), "auto"),
    ],
)
def test_damping_is_a_dimension_whose_points_are_those_of_solve(geometry, method):
    grid = {"omega": [0.6, 0.9], "damping": [0, 0.01, 0.05], "beta_deg": [-20, 35]}
    result = latsim.sweep(geometry, **grid, method=method, amplitudes=True)
    assert result.transmittance.dims == tuple(grid)
    assert (result.amplitude.isnull() == result.amplitude.sel(damping=0).isnull()).all()
    for index in np.ndindex(result.transmittance.shape):
        point = result.isel(dict(zip(grid, index, strict=True)))
        wave = latsim.PlaneWave(complex(point.omega, point.damping), beta_deg=float(point.beta_deg))
        solution = latsim.solve(geometry, wave, method)
        assert point.transmittance == pytest.approx(solution.transmittance, abs=1e-11)
        assert point.get("absorptance", 0) == pytest.approx(solution.absorptance, abs=1e-11)
        amplitudes = point.amplitude.values[point.amplitude.notnull()]
        assert sorted(amplitudes, key=abs) == pytest.approx(sorted((o.amplitude for o in solution.orders), key=abs))
        assert point.efficiency.sel(side="reflected").sum() == pytest.approx(solution.reflectance, abs=1e-11)


def test_a_complex_omega_is_one_damping():
    omega = np.linspace(0.5, 1.5, 5)
    expected = latsim.sweep(cracks(), omega=omega, damping=0.01, beta_deg=10)
    assert latsim.sweep(cracks(), omega=omega + 0.01j, beta_deg=10).identical(expected)
    assert "damping" not in latsim.sweep(cracks(), omega=omega + 0j, beta_deg=10).coords


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"omega": [1 + 0.1j, 1 + 0.2j]}, "imaginary ones as damping"),
        ({"omega": 1 + 0.1j, "damping": 0.1}, "given twice"),
        ({"omega": [1 - 0.1j]}, r"gain.*exp\(-i omega t\)"),
        ({"omega": 1, "damping": [0, -0.1]}, "gain"),
        ({"omega": 1, "damping": 0.1j}, "damping must be a real"),
        ({"omega": complex(1, math.nan)}, "finite"),
        ({"omega": 1, "amplitudes": "yes"}, "True or False"),
    ],
)
def test_bad_damping_is_refused(inputs, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.sweep(cracks(), beta_deg=0, **inputs)


def test_the_absorptance_of_one_mass_in_a_chain_and_of_none():
    """With d = (m - 1) omega^2 / (2 sin k), t = 1 / (1 - i d), r = t - 1, and A = 1 - |r|^2 - |t|^2."""
    omega, mass = np.array([0.3, 1.0, 1.7]), 2 + 0.7j
    t = 1 / (1 - 0.5j * (mass - 1) * omega**2 / np.sin(2 * np.arcsin(omega / 2)))
    chain = latsim.DefectArray(spacing=1, masses={(0, 0): mass})
    result = latsim.sweep([chain, cracks()], omega=[*omega, 2.9], beta_deg=0)
    expected = [[*(1 - abs(t - 1) ** 2 - abs(t) ** 2), np.nan], [0, 0, 0, np.nan]]
    np.testing.assert_allclose(result.absorptance, expected, atol=1e-13)
    assert "absorptance" not in latsim.sweep(cracks(), omega=1, beta_deg=0)


def test_the_total_transmission_of_lossy_defects():
    total = latsim.sweep(LOSSY, omega=[1.1, 1.9], floquet_phase=0.8).total_transmission
    expected = [latsim.scattering_matrix(LOSSY, omega, 0.8).total_transmission for omega in (1.1, 1.9)]
    np.testing.assert_allclose(total, expected, atol=1e-12)


def test_a_point_cannot_lose_or_gain_its_damping_in_silence():
    damped = latsim.sweep(cracks(), omega=[0.5, 0.6], damping=[0, 0.01], beta_deg=0)
    fixed = latsim.sweep(cracks(), omega=[0.5, 0.6], damping=0.01, beta_deg=0)
    plain = latsim.sweep(cracks(), omega=[0.7, 0.8], beta_deg=0)
    assert labelled(damped.isel(damping=1)).damping == 0.01
    both = xarray.concat([plain.assign_coords(damping=0.0), fixed], "omega", coords="different", compat="equals")
    assert labelled(both).damping.values.tolist() == [0, 0, 0.01, 0.01]
    for lost in damped.isel(damping=1, drop=True), fixed.drop_vars("damping"):
        assert np.isnan(labelled(lost).damping)
    assert "damping" not in labelled(plain.assign_coords(damping=0.01)).coords


def test_worker_processes_give_the_same_bits(monkeypatch):
    call = {"omega": np.linspace(0.5, 1.5, 4), "damping": [0, 0.01], "beta_deg": 10, "amplitudes": True}
    monkeypatch.setattr(Grid, "tasks", lambda _: [range(3), range(3, 8)])
    alone = latsim.sweep(LOSSY, **call, method="modal", workers=1)
    with ProcessPoolExecutor(1) as executor:
        assert latsim.sweep(LOSSY, **call, method="modal", executor=executor).identical(alone)


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("format-2.checkpoint", {"damping": [0, 0.01], "beta_deg": 20, "amplitudes": True}),
        ("format-2-total.checkpoint", {"floquet_phase": [0, 1]}),
    ],
)
def test_a_checkpoint_stored_in_format_2_opens_whole(name, inputs, tmp_path):
    path, done = shutil.copy(ROOT / "tests/stored" / name, tmp_path / "c"), []
    call = {"geometry": LOSSY, "omega": [0.5, 1.7, 2.9], **inputs}
    result = latsim.sweep(**call, checkpoint=path, progress=lambda count, _: done.append(count))
    assert done == [6]
    xarray.testing.assert_allclose(result, latsim.sweep(**call), atol=1e-12)
    assert json.loads(path.read_bytes().partition(b"\n")[0])["format_version"] == 2


def test_a_checkpoint_knows_its_damping(tmp_path):
    call = {"geometry": cracks(), "omega": [0.5, 1.0, 2.9], "beta_deg": [0, 10]}
    path = shutil.copy(ROOT / "tests/stored/format-1.checkpoint", tmp_path / "c")
    assert latsim.sweep(**call, damping=0, checkpoint=path).damping == 0
    with pytest.raises(latsim.LatsimError, match=r"damping is not given there and 0\.01 here"):
        latsim.sweep(**call, damping=0.01, checkpoint=path)
