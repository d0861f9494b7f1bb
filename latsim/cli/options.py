"""How a command's options reach it: each is given once, is read from its text, and may belong to a group.

An option is annotated as Typer has it, or as `Annotated[type, reader, Option(...)]`. The reader turns its name and its
text, which is None if it is left out, into a value of that type. A group is a dataclass whose fields are options.
"""

import dataclasses
import functools
import inspect
import os
import sys
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any

from typer import Exit
from typer.core import TyperCommand, TyperOption

from latsim.errors import LatsimError


def _options_of(parameter: inspect.Parameter) -> list[inspect.Parameter]:
    is_group = dataclasses.is_dataclass(parameter.annotation)
    options = inspect.signature(parameter.annotation).parameters.values() if is_group else [parameter]
    return [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in options]


def _as_text(option: inspect.Parameter) -> inspect.Parameter:
    *readers, declaration = option.annotation.__metadata__
    return option.replace(annotation=Annotated[str | None, declaration]) if readers else option


def _value(parameter: inspect.Parameter, typed: dict[str, Any]) -> Any:
    kind = parameter.annotation
    if isinstance(kind, type):
        return kind(**{option.name: _value(option, typed) for option in _options_of(parameter)})
    *readers, _ = kind.__metadata__
    return readers[0](parameter.name, typed[parameter.name]) if readers else typed[parameter.name]


def for_typer(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the options of each group in its place, and with text for those that have a reader."""
    parameters = inspect.signature(command).parameters.values()
    options = [_as_text(option) for parameter in parameters for option in _options_of(parameter)]

    @functools.wraps(command)
    def run(**typed: Any) -> None:
        try:
            command(**{parameter.name: _value(parameter, typed) for parameter in parameters})
            sys.stdout.flush()
        except BrokenPipeError:  # end as Unix tools do when their reader has had enough; status 1 means something else
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise Exit(141) from None

    vars(run)["__signature__"] = inspect.Signature(options)
    run.__annotations__ = {option.name: option.annotation for option in options}
    return run


class OnceOnly(TyperCommand):
    """A command in which only switches and lists may be repeated. Typer would keep the last value, and say nothing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, typed = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)  # first, so that --help still answers
        for option, times in Counter(typed).items():
            if times > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                raise LatsimError(
                    f"{' or '.join(option.opts)} is given {times} times, and only one can be used. Give it once. "
                    "In sweep and compare, a number may be a list such as 4,8."
                )
        return rest
