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
    from latsim.model.lattice import Lattice

_MOST_GEOMETRIES = 1_000_000


def _finite_array(*, count: float, spacing: float, **others: Any) -> "Geometry":
    from latsim.model.cracks import CrackArray

    return CrackArray(spacing=spacing, **others).finite(count)  # type: ignore[arg-type]


def _guide(lattice: "Lattice", walls: Any, width: Any, length: Any = 0) -> "Geometry":
    """With one crack in its middle."""
    from latsim.model.lines import Crack
    from latsim.model.waveguide import Waveguide

    intact = Waveguide(width=width, walls=walls, lattice=lattice)
    return dataclasses.replace(intact, lines=[Crack(length, tip=(0, intact.width // 2))]) if length else intact


def geometries(
    spacing: str | None,
    stagger: str | None,
    length: str | None,
    defects: Path | None,
    lattice: str | None = None,
    count: str | None = None,
    *,
    width: str | None = None,
    walls: str | None = None,
) -> Any:
    """One geometry, or a list of every combination if a parameter has several values."""
    import numpy as np

    from latsim.cli.lattices import read_lattice
    from latsim.model.cracks import CrackArray

    kinds = None if walls is None else tuple(walls.split(",")) if "," in walls else walls
    of_array = {"spacing": spacing, "stagger": stagger, "count": count}
    for name in (name for name, text in of_array.items() if text is not None and width is not None):
        raise LatsimError(f"--width is for a waveguide, and {flag(name)} is not. Give one kind.")
    make: Callable[..., Geometry]
    if defects is not None:
        from latsim.cli.defect_file import read_defects

        if length is not None or count is not None:
            raise LatsimError(f"Give {'--count' if length is None else '--length'} or --defects, not both.")
        given = {"spacing": spacing, "stagger": stagger, "width": width}
        axes = {name: values(name, text) for name, text in given.items() if text is not None}
        make = read_defects(defects, axes, None if lattice is None else read_lattice(lattice), kinds)
    elif width is not None or walls is not None:
        axes = {"width": required("width", width), "length": required("length", length or "0")}
        make = functools.partial(_guide, read_lattice(lattice), "fixed" if kinds is None else kinds)
    else:
        if spacing is None and length is not None and count is None:
            raise LatsimError(
                "--spacing is missing. Give it for an array, --width for a waveguide, or --count 1 for one crack in "
                "the open plane."
            )
        if spacing is None and count is not None and np.all(values("count", count) == 1):
            spacing = "1"
        given = {"spacing": spacing, "stagger": "0" if stagger is None else stagger, "length": length}
        given |= {} if count is None else {"count": count}
        axes = {name: required(name, text) for name, text in given.items()}
        kind: Callable[..., Geometry] = CrackArray if count is None else _finite_array
        make = functools.partial(kind, lattice=read_lattice(lattice))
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
    *,
    width: str | None = None,
    walls: str | None = None,
) -> Any:
    for name, text in {
        "spacing": spacing,
        "stagger": stagger,
        "length": length,
        "count": count,
        "width": width,
    }.items():
        optional(name, text)
    return geometries(spacing, stagger, length, defects, lattice, count, width=width, walls=walls)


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
    """The arguments of `sweep` that name the waves in an array, but for omega."""
    given = {"theta_deg": theta, "beta_deg": beta, "duct_mode": duct, "floquet_phase": phase, "branch": branch}
    return {name: values(name, text) for name, text in given.items()}


def guided(mode: str | None, side: str | None, duct: str | None) -> dict[str, Any]:
    """Those that name the waves in a guide."""
    return {"guided_mode": values("guided_mode", mode), "side": side, "duct": optional("duct", duct)}


def wave(
    geometry: "Geometry", omega: str | None, damping: str | None, named: dict[str, Any], pushed: dict[str, Any]
) -> Any:
    """The one wave that `incidence` and `guided` have `named` together, or the `PointForce` that `pushed` names."""
    import numpy as np

    from latsim.model.guided import GuidedChoice
    from latsim.model.sources import PointForce
    from latsim.model.waves import DuctMode, GuidedMode, PlaneWave
    from latsim.sweeps.grid import ARRAY_ARGUMENTS, angle_axes, wave_axes

    if pushed:
        for name in (name for name, value in named.items() if value is not None):
            raise LatsimError(f"Give --force-site or {flag(name)}, not both.")
        return PointForce(frequency(omega, damping), site=pushed["force_site"], direction=pushed["force_direction"])
    for name in (name for name, value in named.items() if np.ndim(value)):
        raise LatsimError(f"{flag(name)} takes one number here, got {np.size(named[name])}. Only sweep takes more.")
    of_array = {name: named[name] for name in ARRAY_ARGUMENTS}
    choice = GuidedChoice(*map(named.get, GuidedChoice._fields))
    if geometry.has_walls:
        axes = {name: axis.item() for name, axis in wave_axes(geometry, choice, **of_array).items()}
        side = "left" if axes.get("from_left") else "right"
        return GuidedMode(frequency(omega, damping), index=axes.get("guided_mode", 0), side=side, duct=axes.get("duct"))
    choice._replace(duct=None).refuse(geometry)
    if choice.duct is not None and named["duct_mode"] is None:
        raise LatsimError("--duct says which duct a --duct-mode comes from. Give that too, or leave --duct out.")
    axes = {name: axis.item() for name, axis in angle_axes(*of_array.values()).items()}
    if "duct_mode" not in axes:
        return PlaneWave(frequency(omega, damping), **axes)
    mode = choice.waves()
    return DuctMode(
        frequency(omega, damping), index=axes["duct_mode"], floquet_phase=axes["floquet_phase"], duct=mode.duct
    )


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
