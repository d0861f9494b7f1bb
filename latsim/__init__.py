"""Waves on a square lattice that meet a periodic, staggered array of cracks.

>>> import latsim
>>> cracks = latsim.CrackArray(spacing=5, stagger=2, length=4)
>>> solution = latsim.solve(cracks, latsim.PlaneWave(1.3, beta_deg=20))
>>> round(solution.reflectance + solution.transmittance, 12)
1.0

The names in `__all__` are the public interface. Each is imported when first used, so that `import latsim`
is instant.
"""

import importlib
from typing import TYPE_CHECKING

from latsim._version import __version__

_HOMES = {
    "analytic.kernel": ["WienerHopfKernel"],
    "analytic.radiation": ["greens_function"],
    "errors": ["AccuracyWarning", "LatsimError", "NoSuchWaveError", "TooLargeError"],
    "methods": ["Absorbing", "Auto", "Green", "Modal", "TimeDomain", "WienerHopf"],
    "model.channels": ["Mode", "duct_modes", "strip_modes"],
    "model.defects": ["DefectArray"],
    "model.dispersion": ["band_top", "frequency", "group_velocity"],
    "model.geometry": ["CrackArray"],
    "model.waves": ["DuctMode", "PlaneWave"],
    "solution": ["Order", "Solution"],
    "solving": ["solve"],
    "plots.dispersion": ["plot_dispersion"],
    "plots.spectrum": ["plot_spectrum"],
    "studies.adaptive": ["adaptive_sweep"],
    "studies.comparison": ["Comparison", "compare"],
    "studies.conductance": ["Conductance", "thermal_conductance"],
    "studies.designs": ["Candidate", "Design", "design"],
    "studies.dips": ["Dip", "find_dips", "find_resonances"],
    "studies.poles": ["Resonance"],
    "studies.results": ["save"],
    "studies.scattering": ["Channel", "ScatteringMatrix", "scattering_matrix"],
    "studies.sweeps": ["sweep"],
    "studies.simulation": ["Simulation", "simulate"],
    "studies.sources": ["PointForce", "WavePacket"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = ["__version__", *_HOME_OF]


def __getattr__(name: str) -> object:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'latsim' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"latsim.{_HOME_OF[name]}"), name)
    return value
