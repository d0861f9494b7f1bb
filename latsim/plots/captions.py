"""The words on pictures: the names of axes, and what a geometry or a wave is."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from latsim.model.descriptions import geometry_from
from latsim.model.geometry import Geometry
from latsim.results.confirming import is_derived
from latsim.results.labels import WAVE_INPUTS

if TYPE_CHECKING:
    from xarray import Dataset

LABELS = {
    "omega": r"frequency $\omega$",
    "damping": r"damping Im $\omega$",
    "theta_deg": r"angle $\theta$ (degrees)",
    "beta_deg": r"angle $\beta$ (degrees)",
    "floquet_phase": r"Floquet phase $\phi$",
}
SYMBOLS = {
    "spacing": "$N$ = {}",
    "stagger": "$M$ = {}",
    "length": "$N_b$ = {}",
    "width": "width {}",
    "omega": r"$\omega$ = {}",
    "damping": r"Im $\omega$ = {}",
    "theta_deg": r"$\theta$ = {}°",
    "beta_deg": r"$\beta$ = {}°",
    "branch": "branch {}",
    "duct_mode": "duct mode {}",
    "guided_mode": "mode {}",
    "duct": "duct {}",
    "from_left": "from the {}",
    "floquet_phase": r"$\phi$ = {}",
    "force_x": "force at $x$ = {}",
    "force_y": "$y$ = {}",
    "force_site": "$s$ = {}",
    "force_deg": "toward {}°",
    "force_elevation_deg": "elevation {}°",
}
DERIVED_VALUES = "derived values"
"""In a title, since the axis still names T where the values are its mean or its spread."""
_METHOD_NAMES = {"green": "Green's function", "wiener-hopf": "Wiener-Hopf", "time-domain": "time domain"}
_PLURALS = {
    "Crack": ("crack", "cracks"),
    "RigidLine": ("rigid line", "rigid lines"),
    "bonds": ("bond", "bonds"),
    "masses": ("mass", "masses"),
    "grounds": ("spring to ground", "springs to ground"),
    "pinned": ("pin", "pins"),
}
_VISIBLE = 5e-3
"""An error of this share of an axis is about the width of a line."""
_UNSAID = ("method", "method_options")
"""These are named only where they tell curves apart."""
_MOST_NAMED = 2
"""More defects than this are counted and not named, so that a title fits on its line."""


def literal(text: object) -> str:
    """Text that Matplotlib will not read as a formula."""
    return str(text).replace("$", r"\$")


def numerals(values: Iterable[float]) -> list[str]:
    """Whole numbers in full, and others to six digits, or to as many as tell them apart."""
    numbers = [float(value) for value in values]

    def in_full(number: float) -> bool:
        return number.is_integer() and (abs(number) < 1e10 or float(f"{number:g}") != number)  # 4e+13 stays short

    for digits in range(6, 18):
        texts = [f"{number + 0.0:.{15 if in_full(number) else digits}g}" for number in numbers]
        if len(set(texts)) >= len(set(numbers)):
            break
    return texts


def symbol(name: str, numeral: str) -> str:
    """Such as "N = 5"."""
    if name == "from_left":
        numeral = "right" if numeral == "0" else "left"
    return SYMBOLS[name].format(numeral.replace("inf", r"$\infty$"))


def captions_of(**values: float) -> dict[str, str]:
    """Such as "N = 5", by name."""
    return {name: symbol(name, numerals([value])[0]) for name, value in values.items()}


def accuracy_caption(error: float) -> str:
    """Empty unless the error could be seen in a picture."""
    return f"may be off by {error:.1g}" if error > _VISIBLE else ""


def order_caption(
    side: str, order: int, outgoing_branch: int | None = None, outgoing_duct: int | None = None, repeat: int = 0
) -> str:
    """Such as "reflected -1", for the labels of an outgoing wave in a sweep."""
    branch = "" if outgoing_branch is None else f", branch {outgoing_branch}"
    duct = "" if outgoing_duct is None else f", duct {outgoing_duct}"
    return f"{side} {order}{branch}{duct}{f', repeat {repeat}' if repeat else ''}"


def method_caption(name: str) -> str:
    """The name of a method in prose, where "green" would be taken for a colour."""
    first, space, rest = name.partition(" ")
    return literal(_METHOD_NAMES.get(first, first) + space + rest)


def lattice_caption(description: dict[str, Any]) -> str:
    """For `Lattice.describe()`, such as "honeycomb lattice (mass 1 and 1.6)"."""
    name = f"{description.get('name', 'custom')} lattice"
    if description.get("in_plane"):
        name = f"in-plane {name}"
    constants = []
    for key in ("stiffness", "diagonal", "mass", "ground"):
        if key in description:
            values = description[key] if isinstance(description[key], list) else [description[key]]
            constants.append(f"{key} {' and '.join(f'{value:.12g}' for value in values)}")
    return f"{name} ({', '.join(constants)})" if constants else name


def walls_caption(walls: str | list[str]) -> str:
    """For the entry of `Waveguide.describe()`."""
    return literal(f"{walls} walls" if isinstance(walls, str) else "{} below, {} above".format(*walls))


def _constant(value: Any) -> str:
    """A mass or a stiffness. In a description, a complex number is [real, imaginary] and a matrix a list of rows."""
    if isinstance(value, list) and isinstance(value[0], list):
        return f"({'; '.join(', '.join(map(_constant, row)) for row in value)})"
    real, imaginary = value if isinstance(value, list) else (value, 0.0)
    return f"{real:.12g} {'+' if imaginary > 0 else '-'} {abs(imaginary):.12g}i" if imaginary else f"{real:.12g}"


def _named_defects(description: dict[str, Any]) -> dict[str, str]:
    """Each defect in words, with its kind."""
    named = {}
    for line in description.get("lines", ()):
        word = _PLURALS[line["kind"]][0]
        text = f"semi-infinite {word}" if line["length"] == "inf" else f"{word} of {line['length']}"
        named[f"{text} to {tuple(line['tip'])}" if any(line["tip"]) else text] = line["kind"]
    for start, end, stiffness in description.get("bonds", ()):
        named[f"stiffness {_constant(stiffness)} from {tuple(start)} to {tuple(end)}"] = "bonds"
    for kind, word in ("masses", "mass"), ("grounds", "ground"):
        named |= {f"{word} {_constant(value)} at {tuple(site)}": kind for site, value in description.get(kind, ())}
    for site in description.get("pinned", ()):
        named[f"pin at {tuple(site)}"] = "pinned"
    return named


def defect_captions(descriptions: Sequence[dict[str, Any]]) -> list[str]:
    """For each `Geometry.describe()`, what it holds besides its sizes. Defects that set it apart come first."""
    named = [_named_defects(description) for description in descriptions]
    shared = set(named[0]).intersection(*named)
    name_lattices = any("lattice" in description for description in descriptions)
    captions = []
    for description, defects in zip(descriptions, named, strict=True):
        own = [text for text in defects if text not in shared]
        if len(defects) <= _MOST_NAMED:
            parts = list(defects)
        elif 0 < len(own) <= _MOST_NAMED:
            parts = [*own, f"{len(defects) - len(own)} more"]
        else:
            parts = [f"{count} {_PLURALS[kind][count > 1]}" for kind, count in Counter(defects.values()).items()]
            constants = [entry[-1] for kind in ("bonds", "masses", "grounds") for entry in description.get(kind, ())]
            if any("i" in _constant(value) for value in constants):
                parts.append("with loss")
        if description.get("setting") == "plane" and not parts:
            parts.append("open plane")
        if "walls" in description:
            parts.insert(0, walls_caption(description["walls"]))
        if name_lattices:
            parts.append(lattice_caption(description.get("lattice", {"name": "square"})))
        captions.append(", ".join(parts))
    return captions


def problem_captions(geometry: Geometry, inputs: Mapping[Any, Any] | None = None) -> dict[str, str]:
    """By name, as in a sweep: the geometry, and those inputs that name a wave and mean something for it."""
    description = geometry.describe()
    sizes = captions_of(**{name: float(value) for name, value in description.items() if name in SYMBOLS})
    given = {name: value for name, value in (inputs or {}).items() if name in WAVE_INPUTS and value is not None}
    if geometry.lattice.branches == 1:
        given.pop("branch", None)
    if given.get("floquet_phase") == 0:  # the default, and the only value where nothing repeats
        del given["floquet_phase"]
    return sizes | {"defects": defect_captions([description])[0]} | captions_of(**given)


def title_of(captions: Mapping[str, str]) -> str:
    return ", ".join(text for name, text in captions.items() if text and name not in _UNSAID)


def problem_caption(geometry: Geometry, inputs: Mapping[Any, Any] | None = None, error: float = 0.0) -> str:
    """The same as a title, with any error that could be seen."""
    return title_of(problem_captions(geometry, inputs) | {"accuracy": accuracy_caption(error)})


def geometry_of(dataset: "Dataset", attribute: str = "geometry") -> Geometry:
    return geometry_from(json.loads(dataset.attrs[attribute]))


def dataset_caption(dataset: "Dataset") -> str:
    """The same for the Dataset of one problem."""
    is_one_result = "error_estimate" in dataset and not dataset["error_estimate"].ndim
    error = float(dataset["error_estimate"]) if is_one_result else 0.0
    title = problem_caption(geometry_of(dataset), dataset.attrs, error)
    return f"{title}, {DERIVED_VALUES}" if "checksum" in dataset and is_derived(dataset) else title
