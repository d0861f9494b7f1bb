"""What the name of a column or a variable says that it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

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
