"""What commands print: results on standard output, and notes on standard error."""

import cmath
import dataclasses
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from latsim._version import __version__

_SHOWN = 25
"""Rows printed when all of them go to a file."""

_COLUMNS_OF_FORMAT_2 = frozenset(
    {"lattice", "branch", "damping", "absorptance", "total_transmission", "orders", "cross_section", "radiated_power"}
    | {"width", "duct"}
)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def wrote(*paths: Path | None) -> None:
    for path in filter(None, paths):
        note(f"Wrote {path}")


def in_flags(message: object) -> str:
    """A message of the library, with its arguments spelled as the command line has them."""
    text = re.sub(r'\b(method|layout|coordinates)="([^"]+)"', r"--\1 \2", str(message))
    text = re.sub(r"\borigin=\((\S+), (\S+)\)", r"--origin \1,\2", text).replace("skip_nan=True", "--skip-nan")
    text = re.sub(r", or an options object .*", ".", text).replace("a DuctMode", "--duct-mode")
    text = text.replace("guided_mode, side and duct", "guided_mode, --side and --duct")
    text = text.replace("length=math.inf", "--length inf")
    arguments = "theta_deg|beta_deg|duct_mode|guided_mode|floquet_phase|force_site|force_direction|max_steps|max_sites"
    names = rf"(?<![\w/'.-])({arguments})\b(?![='./])(?: =(?= -?\d))?"
    return re.sub(names, lambda name: "--" + name[1].replace("_", "-"), text)


def arguments_of(wave: object) -> dict[str, object]:
    """Those that it was given, for JSON."""
    return {name: value for name, value in vars(wave).items() if value is not None}


def _plain(value: Any) -> Any:
    """As strict JSON has it: NaN is null, infinity is "inf", and a complex number is [real, imaginary]."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "describe"):  # a geometry or a lattice
        return _plain(value.describe())
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, complex):
        return [None, None] if cmath.isnan(value) else [_plain(value.real), _plain(value.imag)]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(format_version: int = 1, /, **content: Any) -> None:
    content |= {"latsim_version": __version__, "format_version": format_version}
    print(json.dumps(_plain(content), allow_nan=False))


def version_for(columns: Iterable[str]) -> int:
    """That of the JSON of a sweep or a comparison: 1 if it has no column which that version lacked."""
    return 2 if _COLUMNS_OF_FORMAT_2.intersection(columns) else 1


def print_table(columns: dict[str, str], rows: Iterable[Sequence[Any]]) -> None:
    """`columns` maps each heading to a format. Plain text, which is quick for a million rows and suits a pipe."""
    formats = list(columns.values())
    lines = [list(columns)]
    lines += [["-" if v is None else format(v, f) for v, f in zip(row, formats, strict=True)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.rjust(width) if form else cell.ljust(width)
            for cell, width, form in zip(line, widths, formats, strict=True)
        )
        print("  ".join(cells).rstrip())


def print_points(columns: dict[str, Any], formats: dict[str, str], shortened: bool, rows: str = "points") -> None:
    """The inputs that vary, and then the columns that have a format."""
    import numpy as np

    from latsim.results.labels import SIZES, WAVE_INPUTS, WIDTH

    count = len(columns["omega"])
    inputs = [name for name in ("geometry", *SIZES, WIDTH, *WAVE_INPUTS) if name in columns]
    varying = [name for name in inputs if len(np.unique(columns[name])) > 1] or ["omega"]
    formats = dict.fromkeys(varying, ".10g") | formats
    shown = np.linspace(0, count - 1, min(count, _SHOWN) if shortened else count).round().astype(int)
    print_table(formats, zip(*(columns[name][shown].tolist() for name in formats), strict=True))
    if len(shown) < count:
        print(f"({len(shown)} of {count:,} {rows})")
