"""The options that tune the methods."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated

from typer import Option

import latsim
from latsim.cli import flags
from latsim.cli.numbers import flag, optional
from latsim.errors import LatsimError


@dataclass(frozen=True, kw_only=True)
class TuningFlags:
    tolerance: Annotated[float | None, optional, Option(metavar="X", help="The error to aim at.")] = None
    thickness: Annotated[float | None, optional, Option(metavar="COLUMNS", help="Of each absorbing layer.")] = None
    profile: Annotated[float | None, optional, Option(metavar="POWER", help="Of a layer's rise in damping.")] = None

    def tuned(self, *methods: "latsim.Method | str") -> "list[latsim.Method]":
        """The methods, each with those of the settings that it has. A setting that none has is refused."""
        from latsim.methods.options import METHODS, as_method

        chosen = list(map(as_method, methods))
        given = flags.given(**vars(self))
        for name in given:
            if not any(hasattr(method, name) for method in chosen):
                owners = " or ".join(f"--method {key}" for key, kind in METHODS.items() if hasattr(kind, name))
                names = ", ".join(method.name for method in chosen)
                raise LatsimError(f"{flag(name)} has no effect on {names}. It goes with {owners}.")
        return [
            dataclasses.replace(method, **{name: given[name] for name in given if hasattr(method, name)})
            for method in chosen
        ]


@dataclass(frozen=True, kw_only=True)
class LimitFlags(TuningFlags):
    """With the limits on the work."""

    max_sites: Annotated[float | None, optional, Option(metavar="COUNT", help="Limit on absorbing's layers.")] = None
    max_steps: Annotated[float | None, optional, Option(metavar="COUNT", help="Step limit of time-domain.")] = None
    dt: flags.TimeStep = None
