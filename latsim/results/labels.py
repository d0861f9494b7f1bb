"""The labels of a sweep's points: which geometry, method, options and release gave each number.

The labels are coordinates. Each point also has a `checksum` of them, which stays with its numbers whatever xarray does
to the coordinates.
"""

import json
import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim._types import Array, Ints
from latsim.model.sources import PointForce

if TYPE_CHECKING:
    from xarray import Dataset, Variable

SIZES = ("spacing", "stagger", "length")
WIDTH = "width"
"""A further size, which only sweeps of guides have."""
_MODE_INPUTS = ("duct_mode", "floquet_phase", "guided_mode", "from_left", "duct")
FORCE_INPUTS = ("force_x", "force_y", "force_site", "force_deg", "force_elevation_deg")
WAVE_INPUTS = ("omega", "damping", "theta_deg", "beta_deg", "branch", *_MODE_INPUTS, *FORCE_INPUTS)
PLANE_POWERS = ("cross_section", "radiated_power")
"""A sweep in the open plane has one of these in place of R and T."""
ORDER_LABELS = ("side", "order", "outgoing_branch", "outgoing_duct", "repeat")
"""The further dimensions of `amplitude` and `efficiency`. The last three are there only if they are needed."""
PROBE_LABELS = ("probe_x", "probe_y", "probe_site", "component")
"""The further coordinates of `field`, in a sweep of the open plane."""
METHOD_NAMES = ("absorbing", "modal", "time-domain", "green", "wiener-hopf")
"""Those that a point may have been solved by."""
ATTRIBUTE_OF = {"method_options": "options", "version": "latsim_version"}
"""The attribute that repeats a coordinate under another name."""
WAVE_BITS = 20
"""Beside the 32 bits of a CRC this makes 52, so a checksum is still exact after `where` has made it a float."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio, the multiplier of Fibonacci hashing."""
_DAMPED = {"damped": 1.0}
"""Hashed with the fixed inputs of a sweep that has damping, or a point that lost that label would seem undamped."""
INPUTS_CHECKSUM = "inputs_checksum"
"""The coordinate of any other result, whose inputs are attributes. xarray keeps those of the first in every join."""
NAMING_ATTRIBUTES = ("geometry", "lattice", "method", "options", *WAVE_INPUTS)
"""Those that it covers."""


class Setup(NamedTuple):
    """All that made a point but its wave, as text. Each field is a coordinate of the Dataset."""

    description: str
    """`Geometry.describe()`, as JSON."""
    method: str
    method_options: str
    """As JSON."""
    version: str
    """Of latsim."""

    def crc(self) -> int:
        return zlib.crc32("\n".join(self).encode())


def main_variable(dataset: "Dataset") -> str:
    """The name of the result that has one value at each point: T, its total, or a power in the open plane."""
    names = (name for name in ("transmittance", "total_transmission", *PLANE_POWERS) if name in dataset.variables)
    return next(names, "transmittance")


def force_inputs(force: PointForce) -> dict[str, float]:
    """A force as numbers: its cell, any site within that, and the angles of any direction."""
    inputs: dict[str, float] = dict(zip(FORCE_INPUTS, force.site, strict=False))
    if force.direction is not None:
        x, y, *z = force.direction
        inputs["force_deg"] = math.degrees(math.atan2(y, x))
        if z:
            inputs["force_elevation_deg"] = math.degrees(math.atan2(z[0], math.hypot(x, y)))
    return inputs


def wave_inputs(wave: object) -> dict[str, Any]:
    """The arguments of a wave or a force as real numbers, under the names that a sweep has for them."""
    given = {name: value for name, value in vars(wave).items() if value is not None}
    if "side" in given:
        given |= {"guided_mode": given.pop("index"), "from_left": int(given.pop("side") == "left")}
    given = {"duct_mode" if name == "index" else name: value for name, value in given.items()}
    if given["omega"].imag:
        given |= {"omega": given["omega"].real, "damping": given["omega"].imag}
    if isinstance(wave, PointForce):
        given |= force_inputs(wave) | {"floquet_phase": wave.floquet_phase or None}
    return given


def sizes_of(description: str) -> dict[str, float]:
    """Spacing, stagger and length. What a geometry does not have is NaN."""
    entries = json.loads(description or "{}")
    sizes = {name: entries.get(name, math.nan) for name in SIZES}
    return sizes | {"length": float(sizes["length"])}


def lattice_label(description: str) -> str:
    """The lattice of a geometry, as in "honeycomb mass=1,1.6"; for a table of springs, its JSON."""
    if not description:
        return ""
    arguments = json.loads(description).get("lattice", {"name": "square"})
    if "name" not in arguments:
        return json.dumps(arguments)
    words = [arguments.pop("name")]
    if arguments.pop("in_plane", False):
        words.append("in-plane")
    for name, values in arguments.items():
        numbers = (repr(value).removesuffix(".0") for value in np.ravel(values).tolist())
        words.append(f"{name}={','.join(numbers)}")
    return " ".join(words)


def lattice_labels(dataset: "Dataset") -> "Variable":
    """The lattice of each point, from the description that its checksum covers."""
    return mapped(lattice_label, text_label(dataset, "description"))


def wave_hash(inputs: Mapping[str, Any], *, damped: bool) -> Ints:
    """`WAVE_BITS` bits for each point, from the names and values of some inputs of its wave."""
    inputs = {**inputs, **(_DAMPED if damped else {})}
    mixed = np.zeros(1, np.uint64)
    for name in sorted(inputs):
        bits = (np.atleast_1d(inputs[name]).astype(float) + 0.0).view(np.uint64)  # adding zero makes -0.0 into 0.0
        mixed = (mixed + np.uint64(zlib.crc32(name.encode())) + (bits ^ (bits >> np.uint64(32)))) * _GOLDEN
    return (mixed >> np.uint64(64 - WAVE_BITS)).astype(np.int64)


def checksums(setups: Iterable[Setup], fixed_inputs: Mapping[str, float], *, damped: bool = False) -> Ints:
    """One for each setup: its CRC in the high bits, and a hash of the wave's fixed inputs in the low ones."""
    crcs = np.array([setup.crc() for setup in setups], np.int64)
    return (crcs << WAVE_BITS) + wave_hash(fixed_inputs, damped=damped)


def inputs_checksum(attrs: Mapping[str, Any]) -> int:
    """A CRC of the attributes that name the inputs of a result. A number counts the same whatever its type."""
    named = {name: attrs[name] for name in NAMING_ATTRIBUTES if name in attrs}
    texts = (f"{name} {float(value) if isinstance(value, Real) else value}" for name, value in named.items())
    return zlib.crc32("\n".join(texts).encode())


def _spread(variable: "Variable", sizes: Mapping[Any, int]) -> Array:
    spread: Variable = variable.set_dims(dict(sizes))  # type: ignore[no-untyped-call]
    return spread.transpose(*sizes).values


def spread_together(*variables: "Variable") -> tuple[tuple[Any, ...], list[Array]]:
    """All their dimensions, and the values of each along all of these."""
    sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
    return tuple(sizes), [_spread(variable, sizes) for variable in variables]


def per_point(variable: "Variable", points: "Variable") -> Array:
    """The value of a variable at each element of another, flattened."""
    return _spread(variable, points.sizes).ravel()


def distinct(variable: "Variable") -> tuple[list[Any], "Variable"]:
    """The distinct values in order of appearance, with None for NaN, and the place of each element among them."""
    from xarray import Variable

    places: dict[Any, int] = {}
    values = (value if value == value else None for value in variable.values.ravel().tolist())
    codes = np.array([places.setdefault(value, len(places)) for value in values], np.int64)
    return list(places), Variable(variable.dims, codes.reshape(variable.shape))


def mapped(function: Callable[[Any], Any], variable: "Variable", dtype: Any = object) -> "Variable":
    """A function of each element, which is called once for each distinct value."""
    values, place = distinct(variable)
    results = np.array([function(value) for value in values], dtype)
    return place.copy(data=np.asarray(results[place.values], results.dtype))


def without_repeats(variable: "Variable") -> "Variable":
    """The variable, less the dimensions along which it is constant."""
    for dim in variable.dims:
        first = variable.isel({dim: 0})
        if variable.broadcast_equals(first):  # type: ignore[no-untyped-call]
            variable = first
    return variable


def text_label(dataset: "Dataset", name: str) -> "Variable":
    """A text label, which is empty wherever it is missing."""
    from xarray import Variable

    return mapped(lambda text: text if isinstance(text, str) else "", dataset.variables.get(name, Variable((), "")))


def json_attribute(dataset: "Dataset", name: str) -> Any:
    try:
        return json.loads(dataset.attrs[name])
    except (KeyError, TypeError, ValueError):
        return None
