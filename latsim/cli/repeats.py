"""An option that takes one value is refused if it is given twice. Typer would keep the last, and say nothing."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

from latsim.errors import LatsimError


class OnceOnly(TyperCommand):
    """A command in which only switches, and the options that are lists, may be repeated."""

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
