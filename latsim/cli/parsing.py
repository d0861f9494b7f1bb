"""The options of methods, of components and of files, checked before the work starts."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from latsim.cli.numbers import flag, number
from latsim.errors import LatsimError

if TYPE_CHECKING:
    from latsim.methods.options import Method
    from latsim.model.geometry import Geometry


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
            from latsim.methods.options import METHODS

            owners = " or ".join(f"--method {key}" for key, kind in METHODS.items() if hasattr(kind, name))
            raise LatsimError(
                f"{flag(name)} has no effect on {', '.join(m.name for m in methods)}. It goes with {owners}."
            )
    return [dataclasses.replace(each, **{n: v for n, v in given.items() if hasattr(each, n)}) for each in methods]


def results_path(path: Path | None) -> Path | None:
    from latsim._files import check_output
    from latsim.files.writing import SUFFIXES

    return None if path is None else check_output(path, SUFFIXES)
