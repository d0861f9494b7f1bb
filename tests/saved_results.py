"""One result of every kind that can be saved. Each is made once, when first asked for."""

import math
from functools import cache

import couplings
import numpy as np

import latsim
from latsim import CrackArray, DefectArray, DuctMode, Lattice, PlaneWave, PointForce, WavePacket
from latsim.studies.compared_sweeps import compare_sweeps
from latsim.views.diagrams import dispersion_dataset

CRACKS = CrackArray(spacing=5, stagger=2, length=5)
DUCTS = CrackArray(spacing=3, stagger=-1, length=math.inf)
ELASTIC = CrackArray(spacing=3, length=4, lattice=Lattice.triangular(in_plane=True))
HONEYCOMB = CrackArray(spacing=3, stagger=1, length=4, lattice=Lattice.honeycomb(mass=(1, 1.6)))
LOSSY = DefectArray(spacing=3, masses={(0, 0): 2 + 0.5j}, bonds={((1, 0), (1, 1)): 0.5 - 0.1j}, pinned=[(3, 1)])
WAVE = PlaneWave(1.3, beta_deg=20)
OMEGA = [0.5, 1.0, 1.6, 2.9]


def long_chain(masses):
    return DefectArray(spacing=1, masses=(np.array([(x, 0) for x in range(len(masses))]), masses))


def coupled_guide(lattice):
    return couplings.SETTINGS["guide"](**couplings.defects(lattice))


THREE = couplings.along_axes(*(spring.stiffness for spring in couplings.LATTICES["three"].springs))
LONG = [long_chain(1 + np.arange(1000) % period / 100) for period in (2, 3)]
"""Their JSON is longer than an attribute of a file may be."""

MAKERS = {
    "long-geometries": lambda: latsim.sweep([*LONG, DUCTS], omega=[0.5, 0.6], beta_deg=0),
    "long-scattering": lambda: latsim.scattering_matrix(LONG[1], 0.5),
    "sweep": lambda: latsim.sweep(CRACKS, omega=OMEGA, beta_deg=[0, 1 / 3]),
    "point": lambda: latsim.sweep(CRACKS, omega=1, beta_deg=0),
    "geometries": lambda: latsim.sweep([CRACKS, DUCTS, LOSSY, HONEYCOMB], omega=OMEGA, theta_deg=[10]),
    "amplitudes": lambda: latsim.sweep(CRACKS, omega=OMEGA, beta_deg=20, damping=[0, 0.01], amplitudes=True),
    "total": lambda: latsim.sweep(CRACKS, omega=OMEGA, floquet_phase=[0, 1]),
    "adaptive": lambda: latsim.adaptive_sweep(CRACKS, band=(0.7, 0.8), beta_deg=0),
    "solvers": lambda: compare_sweeps(CRACKS, {"a": latsim.Green(), "b": latsim.Modal()}, omega=OMEGA, beta_deg=0)[0],
    "solution": lambda: latsim.solve(CRACKS, WAVE),
    "duct": lambda: latsim.solve(DUCTS, DuctMode(1.3, index=1, floquet_phase=0.5)),
    "elastic": lambda: latsim.solve(ELASTIC, PlaneWave(0.5, beta_deg=30, branch=1)),
    "honeycomb": lambda: latsim.solve(HONEYCOMB, PlaneWave(0.6, theta_deg=10)),
    "damped": lambda: latsim.solve(LOSSY, PlaneWave(1.2 + 0.01j, beta_deg=20)),
    "comparison": lambda: latsim.compare(CRACKS, WAVE, ["green", "modal", "wiener-hopf"]),
    "one-method": lambda: latsim.compare(LOSSY, PlaneWave(1.2 + 0.01j, beta_deg=20), ["modal"]),
    "scattering": lambda: latsim.scattering_matrix(DUCTS, 1.3, 0.5),
    "no-channels": lambda: latsim.scattering_matrix(CrackArray(spacing=2, length=3), 0.1, 3),
    "dips": lambda: latsim.find_dips(CRACKS, beta_deg=0, band=(0.5, 1.3)),
    "no-dips": lambda: latsim.find_dips(CRACKS, beta_deg=0, band=(0.1, 0.2)),
    "resonances": lambda: latsim.find_resonances(CRACKS, beta_deg=0, band=(0.5, 1.3)),
    "no-resonances": lambda: latsim.find_resonances(CRACKS, beta_deg=0, band=(0.1, 0.2)),
    "conductance": lambda: latsim.thermal_conductance(
        CrackArray(spacing=2, length=2), [0.1, 1, 5, math.inf], tolerance=1e-2
    ),
    "design": lambda: latsim.design(0.76, beta_deg=0, spacing=5, stagger=(1, 2), length=(4, 5), target=0.5, count=3),
    "simulation": lambda: latsim.simulate(
        CRACKS, WavePacket(WAVE, width=4), steps=60, layers=30, extent=45, frames=4, probes=[(5, 0), (-9, 7)]
    ),
    "energy": lambda: latsim.simulate(CRACKS, PointForce(1.0), steps=40, extent=10, layers=0),
    "elastic-motion": lambda: latsim.simulate(
        ELASTIC, PointForce(1.0, direction=(0, 1), width=2), steps=24, extent=10, layers=0, frames=3, probes=[(2, 0)]
    ),
    "geometry": lambda: LOSSY,
    "honeycomb-geometry": lambda: HONEYCOMB,
    "coupled-geometry": lambda: couplings.geometry("array", "three", lossy=True),
    "coupled-solution": lambda: latsim.solve(coupled_guide(THREE), latsim.GuidedMode(1.17), "modal"),
    "coupled-sweep": lambda: latsim.sweep(
        [CRACKS, couplings.geometry("array", "square")], omega=[1.17, 1.3], beta_deg=10, method="modal"
    ),
    "coupled-bands": lambda: couplings.LATTICES["indefinite"],
    "bands": lambda: HONEYCOMB.lattice,
    "dispersion": lambda: dispersion_dataset(CRACKS, 0.5),
}


@cache
def made(name):
    return MAKERS[name]()
