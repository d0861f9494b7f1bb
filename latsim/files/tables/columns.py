"""Which columns hold the sites and which the displacement, by their names. Columns that name one thing must agree."""

import itertools
import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from latsim._types import Complexes
from latsim.errors import LatsimError
from latsim.files.tables.table import BARE_MATRIX, Table, counts_from
from latsim.model.lattice import Lattice

_COORDINATES = {
    "x": ("x", "ix", "nx", "cellx", "xcell", "xindex", "xcoord", "xcoordinate", "xs", "xx"),
    "y": ("y", "iy", "ny", "celly", "ycell", "yindex", "ycoord", "ycoordinate", "ys", "yy"),
    "position_x": ("positionx", "xposition", "posx", "xpos"),
    "position_y": ("positiony", "yposition", "posy", "ypos"),
    "s": ("s", "site", "sublattice", "atom", "basis"),
}
_PARTS = {
    "re": "realpart|real|re",
    "im": "imaginarypart|imaginary|imagpart|imag|im",
    "abs": "abs|modulus|mod|magnitude|mag|amplitude|amp",
    "phase": "phase|argument|arg|angle|phi",
}
_UNIT = re.compile(r"\[[^\]]*\]|(?<=\s)\((?![uU][\w ]{0,3}\))[^)]*\)")
"""Such as "[m]" or " (m)", but not the " (u)" of "Re (u)"."""
_ANGLE_UNIT = re.compile(r"(?<![a-z])(?:in[ _])?(deg(?:rees?)?|rad(?:ians?)?)(?![a-z])|(deg|rad)$|(°)")
USUAL_NAMES = ("", "u", "field", "total", "utotal", "utot", "totalfield", "displacement")
"""Of several complex quantities, the one with such a name is the displacement."""
_AUTOMATIC = re.compile(r"(var|column|col|field|f|v|arr|unnamed)?\d*")
"""The names that MATLAB, spreadsheets, NumPy and pandas give to columns that have none."""


class Meaning(NamedTuple):
    """`kind` is a key of `_COORDINATES` or `_PARTS`, or "whole". `quantity` is the rest of the name, such as "ux"."""

    kind: str
    quantity: str = ""
    angle_unit: str | None = None

    @property
    def is_of_site(self) -> bool:
        return self.kind in _COORDINATES


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


@lru_cache(1024)
def meaning(name: str) -> Meaning:
    """Of names such as "x", "Re(u)", "uy_imag", "|u|" and "phase [deg]"."""
    unit = _ANGLE_UNIT.search(name.lower())
    angle_unit = None if unit is None else "rad" if "rad" in unit[0] else "deg"
    plain = _UNIT.sub("", name).lower().strip()
    word = _letters(_ANGLE_UNIT.sub("", plain))
    for kind, spellings in _COORDINATES.items():
        if word in spellings and not plain.startswith("|"):
            return Meaning(kind)
    if plain.startswith("|") and plain.endswith("|"):
        return Meaning("abs", word)
    for pattern in ("(?:{})(.*)", "(.*?)(?:{})"):
        for kind, spellings_of_part in _PARTS.items():
            if found := re.fullmatch(pattern.format(spellings_of_part), word):
                return Meaning(kind, found[1], angle_unit)
    return Meaning("whole", word)


def component_endings(components: int) -> list[tuple[str, ...]]:
    """The ways in which the names of a displacement's components may end, as in ux and uy."""
    return [tuple(endings[:components]) for endings in ("xyz", "123", "uvw")] if components > 1 else [("",)]


def name_sites(names: list[str]) -> bool:
    """Whether these names include both coordinates."""
    kinds = {meaning(name).kind for name in names}
    return {"x", "y"} <= kinds or {"position_x", "position_y"} <= kinds


def are_automatic(names: list[str]) -> bool:
    return all(_AUTOMATIC.fullmatch(_letters(name)) for name in names)


_FULL_TURN = 2 * math.pi + 1e-3
"""The largest phase in radians, with room for rounding."""
_AGREEMENT = 0.02
"""Two forms of one quantity may differ by this part of its largest value, as they do if rounded to two digits."""
_KINDS_OF_FORM = (("re", "im"), ("whole",), ("abs", "phase"))

Form = dict[str, int]
"""The columns that together give one complex quantity, by their kinds."""


def _usual_names(lattice: Lattice, *, in_parts: bool) -> list[str]:
    """For the columns of the displacement."""
    quantities = [f"u{ending}" for ending in component_endings(lattice.components)[0]]
    return [f"{part}_{quantity}" for quantity in quantities for part in ("re", "im")] if in_parts else quantities


def naming_advice(lattice: Lattice) -> str:
    sites = "x,y,s" if lattice.sites_per_cell > 1 else "x,y"
    layout = ",".join([sites, *_usual_names(lattice, in_parts=True)])
    return f'Name the columns in a header, or in their order as in layout="{layout}", with - for one to skip.'


def names_of_layout(table: Table, layout: object) -> list[str]:
    names = layout.split(",") if isinstance(layout, str) else layout
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise LatsimError(f'layout must name the columns, as "x,y,re,im" does, got {layout!r:.80}.')
    if len(names) != len(table.columns):
        raise LatsimError(
            f"The layout has {len(names)} names, but the table has {len(table.columns)} columns: "
            f"{', '.join(table.titles):.300}. Give a name for each, or - for one to skip."
        )
    return [name.strip() for name in names]


def names_by_order(table: Table, lattice: Lattice) -> list[str]:
    """An index perhaps, x and y, the site if a cell has several, and then the displacement."""
    width = len(table.columns)
    for column in range(min(2, width)):
        if table.is_complex(column) and np.nan_to_num(table.numbers(column).imag).any():
            raise LatsimError(f"Its {table.titles[column]} is complex, and so is neither x nor y. {BARE_MATRIX}")
    values = _usual_names(lattice, in_parts=not table.is_complex(width - 1))
    leading = width - len(values)
    count = lattice.sites_per_cell
    third_is_site = count > 1 and leading == 3 and np.isin(table.numbers(2), range(count + 1)).all()
    is_counted = not third_is_site and any(counts_from(first, table.columns[0]) for first in (0, 1))
    is_unheaded = any(table.names) and not table.names[0]  # as pandas writes its index
    index = ["-"] if leading > 2 and (is_counted or is_unheaded) else []
    if leading - len(index) not in ((2, 3) if count > 1 else (2,)):
        table.numbers(width - 1)  # names a complex number whose spelling is not known
        lost = " MATLAB's save -ascii drops imaginary parts: save real(u) and imag(u)." if leading < 2 else ""
        raise LatsimError(f"It has {width} columns without names, which is not clear. {naming_advice(lattice)}{lost}")
    names = [*index, "x", "y", "s"][:leading] + values
    table.notes.append(f"The columns have no names, and were read as {', '.join(names).replace('-', 'an index')}.")
    return names


def _values(table: Table, form: Form) -> Complexes:
    if "whole" in form:
        return table.numbers(form["whole"]).astype(complex)
    if "re" in form:
        return np.asarray(table.reals(form["re"]) + 1j * table.reals(form["im"]), complex)
    modulus = table.reals(form["abs"])
    table.refuse(modulus < 0, lambda row: f"the modulus {modulus[row]:g} is negative. Give |u|, not decibels.")
    phase = table.reals(form["phase"])
    unit = meaning(table.names[form["phase"]]).angle_unit
    if unit is None:
        advice = f"Name {table.titles[form['phase']]} phase_deg or phase_rad, in the header or the layout."
        is_large = np.abs(phase) > _FULL_TURN
        table.refuse(is_large, lambda row: f"the phase {phase[row]:g} may be in degrees or in radians. {advice}")
        table.notes.append("The phase was taken to be in radians. If it is in degrees, name it phase_deg.")
    return np.asarray(modulus * np.exp(1j * (np.radians(phase) if unit == "deg" else phase)), complex)


def _agreed(table: Table, forms: list[Form]) -> Form:
    """The first form of a quantity, if the others hold the same. Of a polar form, only the modulus is compared."""
    first, *others = sorted(forms, key=lambda form: "abs" in form)
    for other in others:
        values = _values(table, first)
        by_modulus = "abs" in other and "abs" not in first
        gap = np.abs(values) - table.reals(other["abs"]) if by_modulus else values - _values(table, other)
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        if (np.abs(gap) > (0 if first.keys() == other.keys() else _AGREEMENT * largest)).any():
            one, another = set(first.values()), set(other.values())
            raise LatsimError(
                f"Both {table.titles[min(one - another)]} and {table.titles[min(another - one)]} name one thing, and "
                "they differ. Keep only the one to check."
            )
    return first


def site_column(table: Table, kind: str) -> int | None:
    """That of x, y, s or a position. Beside other spellings that have capitals, as X has, x itself is the cell."""
    columns = [column for column, name in enumerate(table.names) if meaning(name).kind == kind]
    lower_case = [table.names[column] for column in columns if table.names[column].islower()]
    if len(columns) > 1 and lower_case == [kind]:
        table.notes.append(f"Of the columns {' and '.join(table.names[each] for each in columns)}, {kind} was read.")
        return table.names.index(kind)
    return _agreed(table, [{"whole": column} for column in columns])["whole"] if columns else None


def _quantities(table: Table) -> dict[str, list[Form]]:
    """Each quantity by name, with every form in which the table holds it in full."""
    parts: dict[str, dict[str, list[int]]] = {}
    for column, name in enumerate(table.names):
        kind, quantity, _ = meaning(name)
        if name in ("", "-") or meaning(name).is_of_site:
            continue
        if kind != "whole" and table.is_complex(column) and table.numbers(column).imag.any():
            kind, quantity = "whole", name.lower()  # such as "result" or "amplitude"
        if kind != "whole" or table.is_complex(column):
            parts.setdefault(quantity, {}).setdefault(kind, []).append(column)
    if "" in parts and len(parts) == 2 and len(parts[""]) == 1:  # as in "|u|, phase"
        unnamed = parts.pop("")
        parts = {quantity: unnamed | found for quantity, found in parts.items()}
    return {
        quantity: [
            dict(zip(kinds, columns, strict=True))
            for kinds in _KINDS_OF_FORM
            for columns in itertools.product(*(found.get(kind, ()) for kind in kinds))
        ]
        for quantity, found in parts.items()
    }


def displacements(table: Table, lattice: Lattice) -> dict[str, list[list[Form]]]:
    """Whatever may be the displacement, by name: the forms of each of its components."""
    quantities = _quantities(table)
    found = {}
    for name, endings in itertools.product(quantities, component_endings(lattice.components)):
        stem = name.removesuffix(endings[0])
        components = [quantities.get(stem + ending, []) for ending in endings]
        if all(components):
            found[stem] = components
    return found


def wanted(lattice: Lattice) -> str:
    """What a table must hold, for a message."""
    components = f" with the components {', '.join(_usual_names(lattice, in_parts=False))}"
    return f"complex displacement{components if lattice.components > 1 else ''}"


def read_displacement(table: Table, lattice: Lattice, site_columns: list[int]) -> Complexes:
    """With a column for each component. Its decimal mark must be that of the `site_columns`."""
    choices = displacements(table, lattice)
    if not choices:
        for column, name in enumerate(table.names):
            if name != "-" and any(char.isdigit() for char in str(table.columns[column][0])):
                table.numbers(column)  # a spelling that is not known is the likely cause, and this names it
        raise LatsimError(
            f"Its columns {', '.join(table.names):.200} hold no {wanted(lattice)}. Give complex numbers, or re and im, "
            f"or abs and phase. {naming_advice(lattice)}"
        )
    usual = [choices[name] for name in choices if name in USUAL_NAMES or len(choices) == 1]
    if not usual:
        raise LatsimError(f"It holds several complex quantities: {', '.join(choices):.200}. {naming_advice(lattice)}")
    components = [_agreed(table, list(itertools.chain(*forms))) for forms in zip(*usual, strict=True)]
    used = [column for form in components for column in form.values()]
    table.check_decimal_marks(site_columns + used)
    if len(usual) < len(choices):
        names = ", ".join(table.names[column] for column in used)
        table.notes.append(f"Of several complex quantities, that in {names} was taken for the displacement.")
    return np.stack([_values(table, form) for form in components], axis=-1)
