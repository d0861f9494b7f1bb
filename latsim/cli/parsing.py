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
    from latsim.model.geometry import Geometry

_MOST_GEOMETRIES = 1_000_000


def _finite_array(*, count: float, spacing: float, **others: Any) -> "Geometry":
    from latsim.model.cracks import CrackArray

    return CrackArray(spacing=spacing, **others).finite(count)  # type: ignore[arg-type]


def geometries(
    spacing: str | None,
    stagger: str | None,
    length: str | None,
    defects: Path | None,
    lattice: str | None = None,
    count: str | None = None,
) -> Any:
    """One geometry, or a list of every combination if a parameter has several values."""
    import numpy as np

    from latsim.cli.lattices import read_lattice
    from latsim.model.cracks import CrackArray

    if defects is None:
        if spacing is None and length is not None and count is None:
            raise LatsimError(
                "--spacing is missing. Give it for an array, or --count 1 for one crack in the open plane."
            )
        if spacing is None and count is not None and np.all(values("count", count) == 1):
            spacing = "1"
        given = {"spacing": spacing, "stagger": "0" if stagger is None else stagger, "length": length}
        given |= {} if count is None else {"count": count}
        axes = {name: required(name, text) for name, text in given.items()}
        kind: Callable[..., Geometry] = CrackArray if count is None else _finite_array
        make: Callable[..., Geometry] = functools.partial(kind, lattice=read_lattice(lattice))
    elif length is not None or count is not None:
        raise LatsimError(f"Give {'--count' if length is None else '--length'} or --defects, not both.")
    else:
        from latsim.cli.defect_file import read_defects

        given = {"spacing": spacing, "stagger": stagger}
        axes = {name: values(name, text) for name, text in given.items() if text is not None}
        make = read_defects(defects, axes, None if lattice is None else read_lattice(lattice))
    if (total := math.prod(map(np.size, axes.values()))) > _MOST_GEOMETRIES:
        raise TooLargeError(f"These ranges make {total:,} geometries; the limit is {_MOST_GEOMETRIES:,}. Use fewer.")
    combinations = itertools.product(*(np.ravel(axis).tolist() for axis in axes.values()))
    listed = [make(**dict(zip(axes, combination, strict=True))) for combination in combinations]
    return listed if any(map(np.ndim, axes.values())) else listed[0]


def geometry(
    spacing: str | None,
    stagger: str | None,
    length: str | None,
    defects: Path | None,
    lattice: str | None = None,
    count: str | None = None,
) -> Any:
    for name, text in (("spacing", spacing), ("stagger", stagger), ("length", length), ("count", count)):
        optional(name, text)
    return geometries(spacing, stagger, length, defects, lattice, count)


def is_plane(geometries: Any) -> bool:
    """For one geometry, or a list of one kind."""
    from latsim.model.plane import Plane

    return isinstance(geometries[0] if isinstance(geometries, list) else geometries, Plane)


def coordinates(name: str, text: str | None) -> tuple[Any, ...] | None:
    """X,Y or X,Y,S, with or without brackets."""
    if text is None:
        return None
    parts = text.strip().strip("()[]").split(",")
    if len(parts) not in (2, 3):
        raise LatsimError(f"{flag(name)} takes numbers as X,Y, got {text!r}.")
    return tuple(number(name, part) for part in parts)


def force(site: str | None, direction: str | None) -> dict[str, Any]:
    """The arguments of `sweep` that name a force, if there is one."""
    if site is None and direction is not None:
        raise LatsimError("--force-direction goes with --force-site. Give that too.")
    given = {"force_site": site, "force_direction": direction}
    return {} if site is None else {name: coordinates(name, text) for name, text in given.items()}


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
    pushed: dict[str, Any] | None = None,
) -> Any:
    """A `PlaneWave`, a `DuctMode`, or the `PointForce` that `pushed` names."""
    from latsim.model.sources import PointForce
    from latsim.model.waves import DuctMode, PlaneWave
    from latsim.sweeps.grid import angle_axes

    given = {"theta_deg": theta, "beta_deg": beta, "duct_mode": duct, "floquet_phase": phase, "branch": branch}
    if pushed:
        for name in (name for name, text in given.items() if text is not None):
            raise LatsimError(f"Give --force-site or {flag(name)}, not both.")
        return PointForce(frequency(omega, damping), site=pushed["force_site"], direction=pushed["force_direction"])
    axes = {name: axis.item() for name, axis in angle_axes(*(optional(*each) for each in given.items())).items()}
    if duct is None:
        return PlaneWave(frequency(omega, damping), **axes)
    return DuctMode(frequency(omega, damping), index=axes["duct_mode"], floquet_phase=axes["floquet_phase"])


def branch(text: str | None) -> int:
    """One branch; 0 if it is left out."""
    from latsim import _checks

    return 0 if text is None else _checks.integer("--branch", number("branch", text), minimum=0)


def component(text: str | None, geometry: "Geometry") -> str | None:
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
