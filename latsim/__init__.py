"""Waves on a lattice that meet a periodic, staggered array of cracks.

>>> import latsim
>>> cracks = latsim.CrackArray(spacing=5, stagger=2, length=4)
>>> solution = latsim.solve(cracks, latsim.PlaneWave(1.3, beta_deg=20))
>>> round(solution.reflectance + solution.transmittance, 12)
1.0

The public interface is the names listed in `__init__.pyi`. Each is imported when first used, so that
`import latsim` is instant.
"""

import importlib as _importlib
from pathlib import Path as _Path

_HOMES = {
    words[3]: words[1]
    for words in map(str.split, _Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8").splitlines())
    if words[:1] == ["from"]
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'latsim' has no attribute {name!r}")
    value = globals()[name] = getattr(_importlib.import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted(_HOMES)
