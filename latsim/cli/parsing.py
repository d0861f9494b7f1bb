"""From the text of options to the library's objects."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latsim.cli.numbers import ends as ends
from latsim.cli.numbers import flag, frequency
from latsim.cli.numbers import number as number
from latsim.cli.numbers import optional as optional
from latsim.cli.numbers import required as required
from latsim.cli.numbers import values as values
from latsim.errors import LatsimError, TooLargeError

if TYPE_CHECKING:
    from latsim.methods.base import Method
    from latsim.model.geometry import StripGeometry
    from latsim.model.waves import Wave

_MOST_GEOMETRIES = 1_000_000


def geometries(
    spacing: str | None, stagger: str | None, length: str | None, defects: Path | None, lattice: str | None = None
) -> Any:
    """One geometry, or a list of every combination if a parameter has several values."""
    import numpy as np

    from latsim.cli.lattices import read_lattice
    from latsim.model.cracks import CrackArray

    if defects is None:
        given = {"spacing": spacing, "stagger": "0" if stagger is None else stagger, "length": length}
        axes = {name: required(name, text) for name, text in given.items()}
        make: Callable[..., StripGeometry] = functools.partial(CrackArray, lattice=read_lattice(lattice))
    elif length is not None:
        raise LatsimError("Give --length or --defects, not both.")
    else:
        from latsim.cli.defect_file import read_defects

        given = {"spacing": spacing, "stagger": stagger}
        axes = {name: values(name, text) for name, text in given.items() if text is not None}
        make = read_defects(defects, axes, None if lattice is None else read_lattice(lattice))
    if (count := math.prod(map(np.size, axes.values()))) > _MOST_GEOMETRIES:
        raise TooLargeError(f"These ranges make {count:,} geometries; the limit is {_MOST_GEOMETRIES:,}. Use fewer.")
    combinations = itertools.product(*(np.ravel(axis).tolist() for axis in axes.values()))
    listed = [make(**dict(zip(axes, combination, strict=True))) for combination in combinations]
    return listed if any(map(np.ndim, axes.values())) else listed[0]


def geometry(
    spacing: str | None, stagger: str | None, length: str | None, defects: Path | None, lattice: str | None = None
) -> "StripGeometry":
    for name, text in (("spacing", spacing), ("stagger", stagger), ("length", length)):
        optional(name, text)
    single: StripGeometry = geometries(spacing, stagger, length, defects, lattice)
    return single


def incidence(
    theta: str | None, beta: str | None, duct: str | None, phase: str | None, branch: str | None = None
) -> dict[str, Any]:
    """The arguments of `sweep` that name the waves, but for omega."""
    given = {"theta_deg": theta, "beta_deg": beta, "duct_mode": duct, "floquet_phase": phase, "branch": branch}
    return {name: values(name, text) for name, text in given.items()}


def wave(
    omega: str | None,
    theta: str | None,
    beta: str | None,
    duct: str | None,
    phase: str | None,
    branch: str | None = None,
    damping: str | None = None,
) -> "Wave":
    from latsim.model.waves import DuctMode, PlaneWave
    from latsim.sweeps.grid import angle_axes

    given = {"theta_deg": theta, "beta_deg": beta, "duct_mode": duct, "floquet_phase": phase, "branch": branch}
    axes = {name: axis.item() for name, axis in angle_axes(*(optional(*each) for each in given.items())).items()}
    if duct is None:
        return PlaneWave(frequency(omega, damping), **axes)
    return DuctMode(frequency(omega, damping), index=axes["duct_mode"], floquet_phase=axes["floquet_phase"])


def branch(text: str | None) -> int:
    """One branch; 0 if it is left out."""
    from latsim import _checks

    return 0 if text is None else _checks.integer("--branch", number("branch", text), minimum=0)


def component(text: str | None, geometry: "StripGeometry") -> str | None:
    """Checked before the work starts."""
    if text is not None:
        from latsim.plots.components import check_component

        check_component(geometry.lattice, text)
    return text


def tuned(methods: list["Method"], **settings: str | None) -> list["Method"]:
    """The methods, each with those of the settings that it has. A setting that none has is refused."""
    given = {name: number(name, text) for name, text in settings.items() if text is not None}
    for name in given:
        if not any(hasattr(method, name) for method in methods):
            from latsim.methods.table import METHODS

            owners = " or ".join(f"--method {key}" for key, kind in METHODS.items() if hasattr(kind, name))
            raise LatsimError(
                f"{flag(name)} has no effect on {', '.join(m.name for m in methods)}. It goes with {owners}."
            )
    return [dataclasses.replace(each, **{n: v for n, v in given.items() if hasattr(each, n)}) for each in methods]


def columns(text: str | None) -> tuple[int, int] | None:
    """The window of a picture, from FIRST:LAST."""
    from latsim import _checks

    if text is None:
        return None
    first, last = (_checks.integer("--columns", end) for end in _checks.interval("--columns", ends("columns", text)))
    return first, last


def cells(name: str, text: str | None) -> tuple[int, int] | None:
    """The first and last cell of a saved field along one axis, from FIRST:LAST or from one number."""
    from latsim import _checks

    if text is None:
        return None
    first, last = (_checks.integer(flag(name), end) for end in ends(name, text, single=True))
    if first > last:
        raise LatsimError(f"{flag(name)} is FIRST:LAST in rising order, got {text!r}. Use {last}:{first}.")
    return first, last


def picture_path(path: Path | None) -> Path | None:
    from latsim._files import check_output

    return None if path is None else check_output(path, (".png", ".pdf", ".svg"))


def results_path(path: Path | None) -> Path | None:
    from latsim._files import check_output
    from latsim.results.files import SUFFIXES

    return None if path is None else check_output(path, SUFFIXES)


def sweep_picture_path(plot: Path | None, *axes: Any) -> Path | None:
    if plot is not None:
        import numpy as np

        from latsim.plots.spectrum import check_plottable

        check_plottable([np.size(axis) for axis in axes])
    return picture_path(plot)
