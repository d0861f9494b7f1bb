"""Which columns hold the sites and which the displacement, by their names or else by their order."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Floats
from latsim.errors import LatsimError
from latsim.files.tables.names import COMPONENT_ENDINGS, USUAL_NAMES, are_automatic, meaning
from latsim.files.tables.numerals import significant_digits
from latsim.files.tables.table import BARE_MATRIX, Table
from latsim.model.lattice import Lattice

_FULL_TURN = 2 * math.pi + 1e-3
"""The largest phase in radians, with room for rounding."""
_AGREEMENT = 0.02
"""Two forms of one quantity may differ by this part of its largest value, as they do if rounded to two digits."""

Quantity = dict[str, int]
"""The columns of one complex quantity, by kind: "whole", or "re" and "im", or "abs" and "phase"."""


class Columns(NamedTuple):
    """The numbers of a table. `values` has a column for each component."""

    x: Floats
    y: Floats
    s: Floats | None
    values: Complexes
    named_positions: bool
    digits: int
    """The significant digits that the displacement was written to."""
    may_be_polar: bool
    """Whether unnamed columns that were read as real and imaginary parts could be a modulus and a phase."""


def _example(lattice: Lattice) -> str:
    return "x,y," + "s," * (lattice.sites_per_cell > 1) + ("re_ux,im_ux,re_uy,im_uy" if lattice.in_plane else "re,im")


def _remedy(lattice: Lattice) -> str:
    return (
        f'Name the columns in a header, or in their order as in layout="{_example(lattice)}", with - for one to skip.'
    )


def _given_names(layout: object, table: Table) -> list[str]:
    names = layout.split(",") if isinstance(layout, str) else layout
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise LatsimError(f'layout must name the columns, as "x,y,re,im" does, got {layout!r:.80}.')
    if len(names) != len(table.columns):
        listed = f" ({', '.join(table.names):.200})" if table.names else ""
        raise LatsimError(
            f"The layout has {len(names)} names, but the table has {len(table.columns)} columns{listed}. Give a name "
            "for each, or - for one to skip."
        )
    return [name.strip() for name in names]


def _names_by_order(table: Table, lattice: Lattice) -> list[str]:
    """An index perhaps, x and y, the site if a cell has several, and then the displacement."""
    width = len(table.columns)
    quantities = ["ux", "uy"] if lattice.in_plane else ["u"]
    for column in range(min(2, width)):
        if table.is_complex(column) and np.nan_to_num(table.numbers(column).imag).any():
            raise LatsimError(f"Its {table.title(column)} is complex, and so is neither x nor y. {BARE_MATRIX}")
    if table.is_complex(width - 1):
        values = quantities
    else:
        values = [f"{part}_{quantity}" for quantity in quantities for part in ("re", "im")]
    leading = width - len(values)
    has_index = leading > 2 and ((table.names is not None and not table.names[0]) or table.counts_rows(0))
    if (
        lattice.sites_per_cell > 1
        and leading == 3
        and np.isin(table.numbers(2), range(lattice.sites_per_cell + 1)).all()
    ):
        has_index = table.names is not None and not table.names[0]
    sites = ["x", "y", "s"][: leading - has_index]
    if not 2 <= leading - has_index <= 2 + (lattice.sites_per_cell > 1):
        table.numbers(width - 1)  # names a complex number whose spelling is not known
        lost = " MATLAB's save -ascii drops imaginary parts: save real(u) and imag(u)." * (leading < 2)
        raise LatsimError(f"It has {width} columns without names, which is not clear. {_remedy(lattice)}{lost}")
    return ["-"] * has_index + sites + values


def _clash(table: Table, *columns: int) -> LatsimError:
    return LatsimError(
        f"Both {' and '.join(map(table.title, columns))} name one thing, and they differ. Keep only the one to check."
    )


def _only(columns: list[int], names: list[str], table: Table) -> int:
    """Columns of like names must be equal, but for x and X: the first is then the cell."""
    first, *others = sorted(columns, key=lambda column: names[column].isupper())
    for other in others:
        if names[first] + names[other] in ("xX", "yY"):
            table.notes.append(f"Of the columns {names[first]} and {names[other]}, the first was read.")
        elif not np.array_equal(table.numbers(first), table.numbers(other), equal_nan=True):
            raise _clash(table, first, other)
    return first


def _quantities(names: list[str], table: Table) -> dict[str, list[Quantity]]:
    """Every complex quantity that the table holds in full, by name, in each form that it has."""
    parts: dict[str, dict[str, list[int]]] = {}
    for column, name in enumerate(names):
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
    forms: dict[str, list[Quantity]] = {}
    for quantity, found in parts.items():
        for kinds in (("re", "im"), ("whole",), ("abs", "phase")):
            if all(kind in found for kind in kinds):
                forms.setdefault(quantity, []).append({kind: _only(found[kind], names, table) for kind in kinds})
    return forms


def displacements(names: list[str], table: Table, lattice: Lattice) -> dict[str, list[list[Quantity]]]:
    """Whatever may be the displacement, by name: the forms of each of its components."""
    quantities = _quantities(names, table)
    if not lattice.in_plane:
        return {name: [forms] for name, forms in quantities.items()}
    return {
        name[:-1]: [forms, quantities[name[:-1] + second]]
        for name, forms in quantities.items()
        for first, second in COMPONENT_ENDINGS
        if name.endswith(first) and name[:-1] + second in quantities
    }


def _agreed(forms: list[Quantity], names: list[str], table: Table) -> Quantity:
    """The first form of a quantity, if the others hold the same. Of a polar form, only the modulus is compared."""
    first, *others = sorted(forms, key=lambda form: "abs" in form)
    for other in others:
        values, _ = _complex(table, first, names)
        by_modulus = "abs" in other and "abs" not in first
        gap = np.abs(values) - _real(table, other["abs"]) if by_modulus else values - _complex(table, other, names)[0]
        allowed = _AGREEMENT * np.abs(values[np.isfinite(values)]).max(initial=0) * (first.keys() != other.keys())
        if (np.abs(gap) > allowed).any():
            raise _clash(table, min(first.values()), min(other.values()))
    return first


def _displacement(names: list[str], table: Table, lattice: Lattice) -> list[Quantity]:
    """The columns of each component."""
    choices = displacements(names, table, lattice)
    if not choices:
        for column in range(len(names)):
            if names[column] != "-" and any(char.isdigit() for char in str(table.columns[column][0])):
                table.numbers(column)  # a spelling that is not known is the likely cause, and this names it
        wanted = "two complex components of the displacement" if lattice.in_plane else "complex displacement"
        raise LatsimError(
            f"Its columns {', '.join(names):.200} hold no {wanted}. Give complex numbers, or re and im, or abs and "
            f"phase. {_remedy(lattice)}"
        )
    usual = [name for name in choices if name in USUAL_NAMES or len(choices) == 1]
    if not usual:
        raise LatsimError(f"It holds several complex quantities: {', '.join(choices):.200}. {_remedy(lattice)}")
    by_component = zip(*(choices[name] for name in usual), strict=True)
    components = [_agreed(list(itertools.chain(*forms)), names, table) for forms in by_component]
    if len(usual) < len(choices):
        used = ", ".join(names[column] for found in components for column in found.values())
        table.notes.append(f"Of several complex quantities, that in {used} was taken for the displacement.")
    return components


def _real(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    if len(rows := np.flatnonzero(np.isfinite(values) & (values.imag != 0))):
        raise LatsimError(
            f"In {table.place(rows[0])}, {table.title(column)} has {values[rows[0]]}, but must be real. Check the "
            "order of the columns."
        )
    return np.asarray(values.real)


def _radians(table: Table, column: int, name: str) -> Floats:
    phase = _real(table, column)
    unit = meaning(name).angle_unit
    if unit is None:
        if len(rows := np.flatnonzero(np.abs(phase) > _FULL_TURN)):
            raise LatsimError(
                f"In {table.place(rows[0])}, the phase {phase[rows[0]]:g} may be in degrees or in radians. Name "
                f"{table.title(column)} phase_deg or phase_rad, in the header or the layout."
            )
        table.notes.append("The phase was taken to be in radians. If it is in degrees, name it phase_deg.")
    return np.radians(phase) if unit == "deg" else phase


def _complex(table: Table, found: Quantity, names: list[str]) -> tuple[Complexes, Floats]:
    """A quantity, and one of its parts as it was written."""
    if "whole" in found:
        values = table.numbers(found["whole"]).astype(complex)
        return values, values.real
    with np.errstate(invalid="ignore"):  # an infinite entry is reported with the NaN
        if "re" in found:
            real = _real(table, found["re"])
            return real + 1j * _real(table, found["im"]), real
        modulus = _real(table, found["abs"])
        if len(rows := np.flatnonzero(modulus < 0)):
            raise LatsimError(
                f"In {table.place(rows[0])}, the modulus {modulus[rows[0]]:g} is negative. Give |u|, not decibels."
            )
        return modulus * np.exp(1j * _radians(table, found["phase"], names[found["phase"]])), modulus


def _sites_of_cell(table: Table, column: int) -> Floats:
    """Numbers, or the letters A, B, ... of the sublattices."""
    cells = [str(cell).upper() for cell in table.columns[column]]
    if all(len(cell) == 1 and "A" <= cell <= "Z" for cell in cells):
        return np.array([ord(cell) - ord("A") for cell in cells], float)
    return _real(table, column)


def read_columns(table: Table, lattice: Lattice, layout: object) -> Columns:
    by_order = layout is None and (table.names is None or are_automatic(table.names))
    if by_order:
        names = _names_by_order(table, lattice)
        table.notes.append(f"The columns have no names, and were read as {', '.join(names).replace('-', 'an index')}.")
    else:
        names = (table.names or []) if layout is None else _given_names(layout, table)
    kinds = [meaning(name).kind for name in names]

    def column_of(kind: str) -> int:
        return _only([column for column, found in enumerate(kinds) if found == kind], names, table)

    named_positions = not {"x", "y"} <= set(kinds)
    axes = ("position_x", "position_y") if named_positions else ("x", "y")
    if not set(axes) <= set(kinds):
        raise LatsimError(f"Its columns {', '.join(names):.200} do not include x and y. {_remedy(lattice)}")
    x_column, y_column = map(column_of, axes)
    components = _displacement(names, table, lattice)
    table.check_decimal_marks([x_column, y_column, *(column for found in components for column in found.values())])
    values, written = zip(*(_complex(table, found, names) for found in components), strict=True)
    return Columns(
        x=_real(table, x_column),
        y=_real(table, y_column),
        s=_sites_of_cell(table, column_of("s")) if "s" in kinds else None,
        values=np.stack(values, axis=-1),
        named_positions=named_positions,
        digits=significant_digits(written[0][np.isfinite(written[0])]),
        may_be_polar=by_order and "re" in components[0] and not any((part < 0).any() for part in written),
    )
