"""The labels of a sweep's points: which geometry, method, options and release gave each number.

The labels are coordinates, so xarray carries them through selections and joins. It can also drop a coordinate
(`drop=True`) or keep the first Dataset's for all (`compat="override"`), as it always does with attributes. So each
point has a `checksum` of its labels, which stays with its numbers, and a label is believed only if it fits that.
"""

import itertools
import json
import math
import zlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim._types import Array, Ints
from latsim._version import __version__
from latsim.errors import LatsimError
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.sources import PointForce

if TYPE_CHECKING:
    from xarray import Dataset, Variable

SIZES = ("spacing", "stagger", "length")
WIDTH = "width"
"""A further size, which only sweeps of guides have."""
_MODE_INPUTS = ("duct_mode", "floquet_phase", "guided_mode", "from_left", "duct")
FORCE_INPUTS = ("force_x", "force_y", "force_site", "force_deg")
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
_WAVE_BITS = 20
"""Beside the 32 bits of a CRC this makes 52, so a checksum is still exact after `where` has made it a float."""
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio, the multiplier of Fibonacci hashing."""
_DAMPED = {"damped": 1.0}
"""Hashed with the fixed inputs of a sweep that has damping, or a point that lost that label would seem undamped."""
_ANGLE_ROUNDING = 1e-3
"""In degrees: room for an angle that the user has rounded."""
_REMEDY = 'Select without drop=True, and join with xarray.concat(..., coords="different", compat="equals").'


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


_UNKNOWN = Setup("", "", "", "")


def main_variable(dataset: "Dataset") -> str:
    """The name of the result that has one value at each point: T, its total, or a power in the open plane."""
    names = (name for name in ("transmittance", "total_transmission", *PLANE_POWERS) if name in dataset.variables)
    return next(names, "transmittance")


def force_inputs(force: PointForce) -> dict[str, float]:
    """A force as numbers: its cell, any site within that, and the angle of any direction."""
    inputs: dict[str, float] = dict(zip(FORCE_INPUTS, force.site, strict=False))
    if force.direction is not None:
        inputs["force_deg"] = math.degrees(math.atan2(force.direction[1], force.direction[0]))
    return inputs


def wave_labels(wave: object) -> dict[str, Any]:
    """The arguments of a wave, under the names that a sweep has for them."""
    given = {name: value for name, value in vars(wave).items() if value is not None}
    if "side" in given:
        given |= {"guided_mode": given.pop("index"), "from_left": int(given.pop("side") == "left")}
    return {"duct_mode" if name == "index" else name: value for name, value in given.items()}


def sizes_of(description: str) -> dict[str, float]:
    """Spacing, stagger and length. What a geometry does not have is NaN."""
    entries = json.loads(description or "{}")
    return {
        "spacing": entries.get("spacing", math.nan),
        "stagger": entries.get("stagger", math.nan),
        "length": float(entries.get("length", math.nan)),
    }


def description_of_cracks(spacing: float, stagger: float, length: float) -> str:
    """The reverse, for a `CrackArray` on the unit square lattice; empty if a size is NaN."""
    if math.isnan(spacing + stagger + length):
        return ""
    bonds = "inf" if math.isinf(length) else int(length)
    return json.dumps({"spacing": int(spacing), "stagger": int(stagger), "length": bonds})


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
    descriptions, place = distinct(_text(dataset, "description"))
    labels = np.array([lattice_label(description) for description in descriptions], object)
    return type(place)(place.dims, np.asarray(labels[place.values], object))


def _beta_minus_theta(description: str) -> float:
    """In degrees: atan2(Px, Py), for the period P = stagger a1 + spacing a2 in space."""
    if not description:
        return math.nan
    entries = json.loads(description)
    lattice = Lattice.from_description(entries["lattice"]) if "lattice" in entries else UNIT_SQUARE
    px, py = np.array([entries["stagger"], entries["spacing"]]) @ lattice.vectors
    return math.degrees(math.atan2(px, py))


def _wave_hash(inputs: Mapping[str, Any]) -> Ints:
    """`_WAVE_BITS` bits for each point, from the names and values of some inputs of its wave."""
    mixed = np.zeros(1, np.uint64)
    for name in sorted(inputs):
        bits = (np.atleast_1d(inputs[name]).astype(float) + 0.0).view(np.uint64)  # adding zero makes -0.0 into 0.0
        mixed = (mixed + np.uint64(zlib.crc32(name.encode())) + (bits ^ (bits >> np.uint64(32)))) * _GOLDEN
    return (mixed >> np.uint64(64 - _WAVE_BITS)).astype(np.int64)


def checksums(setups: Iterable[Setup], fixed_inputs: Mapping[str, float], *, damped: bool = False) -> Ints:
    """One for each setup: its CRC in the high bits, and a hash of the wave's fixed inputs in the low ones."""
    crcs = np.array([setup.crc() for setup in setups], np.int64)
    return (crcs << _WAVE_BITS) + _wave_hash({**fixed_inputs, **(_DAMPED if damped else {})})


def _spread(variable: "Variable", sizes: Mapping[Any, int]) -> Array:
    spread: Variable = variable.set_dims(dict(sizes))  # type: ignore[no-untyped-call]
    return spread.transpose(*sizes).values


def per_point(variable: "Variable", dataset: "Dataset") -> Array:
    """The value of a variable at each point, in the order of the flattened `main_variable`."""
    return _spread(variable, dataset.variables[main_variable(dataset)].sizes).ravel()


def distinct(variable: "Variable") -> tuple[list[Any], "Variable"]:
    """The distinct values in order of appearance, with None for NaN, and the place of each element among them."""
    places: dict[Any, int] = {}
    values = (value if value == value else None for value in variable.values.ravel().tolist())
    codes = np.array([places.setdefault(value, len(places)) for value in values], np.int64)
    return list(places), type(variable)(variable.dims, codes.reshape(variable.shape))


def _without_repeats(variable: "Variable") -> "Variable":
    """The variable, less the dimensions along which it is constant."""
    for dim in variable.dims:
        first = variable.isel({dim: 0})
        if bool((variable == first).all()):
            variable = first
    return variable


def _text(dataset: "Dataset", name: str) -> "Variable":
    """A text label, which is empty wherever it is missing."""
    from xarray import Variable

    if name not in dataset.variables:
        return Variable((), np.array("", object))
    variable = dataset.variables[name]
    texts = [value if isinstance(value, str) else "" for value in variable.values.ravel().tolist()]
    return Variable(variable.dims, np.array(texts, object).reshape(variable.shape))


def _json_attribute(dataset: "Dataset", name: str) -> Any:
    try:
        return json.loads(dataset.attrs[name])
    except (KeyError, TypeError, ValueError):
        return None


def _candidates(dataset: "Dataset") -> dict[int, Setup | None]:
    """By CRC, every setup that the coordinates and attributes suggest; None where two share a CRC."""
    known = {name: set(_text(dataset, name).values.flat) for name in Setup._fields}
    described = _json_attribute(dataset, "geometry")
    known["description"].update(map(json.dumps, described if isinstance(described, list) else [described]))
    known["method"].update(METHOD_NAMES)
    known["version"].update([__version__, str(dataset.attrs.get("latsim_version"))])
    by_solver: dict[str, dict[str, Any]] = {}
    for key, value in (_json_attribute(dataset, "options") or {}).items():
        solver, _, option = key.rpartition(".")  # a comparison names each option "solver.option"
        by_solver.setdefault(solver, {})[option] = value
    known["method_options"].update(map(json.dumps, by_solver.values()))

    found: dict[int, Setup | None] = {}
    for setup in itertools.starmap(Setup, itertools.product(*(texts - {""} for texts in known.values()))):
        found[setup.crc()] = None if setup.crc() in found else setup
    return found


def _crcs(dataset: "Dataset") -> "Variable":
    """Those of the setups that the coordinates claim."""
    from xarray import Variable

    crc_of = np.frompyfunc(lambda *texts: Setup(*texts).crc(), len(Setup._fields), 1)
    texts = [_text(dataset, name) for name in Setup._fields]
    sizes = {dim: size for text in texts for dim, size in text.sizes.items()}
    return Variable(tuple(sizes), np.asarray(crc_of(*(_spread(text, sizes) for text in texts)), np.int64))


def _with_checked_setups(dataset: "Dataset", checksum: "Variable") -> "Dataset":
    from xarray import Variable

    crc = _without_repeats(checksum // 2**_WAVE_BITS)
    if bool(((_crcs(dataset) == crc) | (crc < 0)).all()):
        return dataset

    crcs, place = distinct(crc)
    candidates = _candidates(dataset)
    setups = [_UNKNOWN if each < 0 else candidates.get(each) for each in crcs]
    if None in setups:
        raise LatsimError(
            "Some points of this Dataset have lost their geometry or method, or carry those of another sweep. "
            + _REMEDY
        )
    table = np.array(setups, object)
    mended = {
        name: _without_repeats(Variable(place.dims, np.asarray(table[place.values, column], object)))
        for column, name in enumerate(Setup._fields)
    }
    stale = [name for name in (*SIZES, WIDTH, *mended) if name in dataset.variables and name not in dataset.dims]
    return dataset.drop_vars(stale).assign_coords({n: v for n, v in mended.items() if n not in dataset.dims})


def _with_checked_waves(dataset: "Dataset", checksum: "Variable") -> "Dataset":
    """Which inputs a sweep held fixed is not recorded, so each choice of them is tried against the checksum."""
    codes = per_point(checksum, dataset)
    present = {name: dataset.variables[name] for name in WAVE_INPUTS if name in dataset.variables}
    inputs = {name: per_point(each, dataset) if each.ndim else each.values for name, each in present.items()}
    remembered = {name: dataset.attrs[name] for name in WAVE_INPUTS if name in dataset.attrs and name not in present}
    known, fits = {**inputs, **remembered}, codes < 0
    is_damped = np.asarray(inputs.get("damping", 0.0)) > 0
    for count in range(len(known) + 1):
        for names in itertools.combinations(known, count):
            fixed = {name: known[name] for name in names}
            matches = (_wave_hash(fixed) == codes % 2**_WAVE_BITS) & ~is_damped
            if "damping" in inputs or "damping" in fixed:
                matches |= _wave_hash(fixed | _DAMPED) == codes % 2**_WAVE_BITS
            fits |= matches
            if (matches | (codes < 0)).all():
                return dataset.assign_coords({name: remembered[name] for name in names if name in remembered})
    if not fits.all():
        raise LatsimError(
            "Some points of this Dataset have lost their damping, or the frequency, angle or duct mode that their "
            f"sweep held fixed, or carry another value of it. {_REMEDY}"
        )
    return dataset


def _check_one_incidence(dataset: "Dataset") -> None:
    """Joining sweeps over theta, over beta and over duct modes gives every point the labels of all of them."""
    kinds = "theta_deg", "beta_deg", "duct_mode", "guided_mode", "force_x"
    names = [name for name in kinds if name in dataset.variables]
    if names == ["theta_deg", "beta_deg"]:  # which is true if the user has worked out one from the other
        theta, beta = (per_point(dataset.variables[name], dataset) for name in names)
        descriptions, place = distinct(dataset.variables["description"])
        offset = np.array([_beta_minus_theta(each) for each in descriptions])[per_point(place, dataset)]
        misfit = (theta + offset - beta + 180) % 360 - 180
        if not (np.abs(misfit) > _ANGLE_ROUNDING).any():
            return
    if len(names) > 1:
        raise LatsimError(
            f"This Dataset gives every point both {names[0]} and {names[1]}, and they name different waves. "
            "Join only sweeps that name their waves in the same way."
        )


def _looks_unjoined(dataset: "Dataset") -> bool:
    """Whether a Dataset of format 1, which has no checksums, shows no sign of holding more than one sweep."""
    points = dataset["transmittance"]
    if points.size > math.prod(points.encoding.get("original_shape", points.shape)):
        return False
    if not set(points.dims) <= {"geometry", *SIZES, *WAVE_INPUTS}:
        return False
    if not isinstance(_json_attribute(dataset, "geometry"), list) and "geometry" in dataset.dims:
        return False
    fixed = [name for name in (*SIZES, *WAVE_INPUTS) if name in dataset.attrs and name in dataset.variables]
    if not all(np.array_equal(dataset[name], dataset.attrs[name], equal_nan=True) for name in fixed):
        return False
    return all(index.is_unique for index in dataset.indexes.values())


def _from_format_1(dataset: "Dataset") -> "Dataset":
    """Format 1 kept the defects and options in attributes only. After a join, cracks alone can be told apart."""
    from xarray import Variable, apply_ufunc

    labels = dict.fromkeys(ATTRIBUTE_OF, "")
    described, description = _json_attribute(dataset, "geometry"), None
    if _looks_unjoined(dataset):
        labels = {name: dataset.attrs.get(attribute, "") for name, attribute in ATTRIBUTE_OF.items()}
        if isinstance(described, dict):
            description = Variable((), np.array(json.dumps(described), object))
        elif described and "geometry" in dataset.coords and np.isin(dataset["geometry"], range(len(described))).all():
            texts, number = np.array([json.dumps(each) for each in described], object), dataset.variables["geometry"]
            description = Variable(number.dims, np.asarray(texts[number.values.astype(int)], object))
    if description is None:
        if not all(name in dataset.variables for name in SIZES) or dataset["length"].isnull().any():
            raise LatsimError(
                "This Dataset names its defects in an attribute only, and has since been joined or has lost "
                "coordinates, so the geometry of a point is not known. Save each sweep by itself, or run it again."
            )

        description = apply_ufunc(
            np.frompyfunc(description_of_cracks, 3, 1), *(dataset.variables[name] for name in SIZES)
        )
    return dataset.assign_coords({"description": description, **labels})


def labelled(dataset: "Dataset") -> "Dataset":
    """The result of a sweep, however it was selected or joined, with coordinates that are true of every point.

    Labels that were dropped are put back if the checksums confirm them, and stacked indexes become plain
    coordinates.

    Raises
    ------
    LatsimError
        If some point's labels are lost, or are those of another sweep.
    """
    from xarray import Variable

    stacked = [dim for dim in dataset.dims if dim in dataset.indexes and dataset.indexes[dim].nlevels > 1]
    dataset = dataset.reset_index(stacked) if stacked else dataset
    picked = [name for name, each in dataset.coords.items() if not each.ndim and isinstance(each.item(), tuple)]
    dataset = dataset.drop_vars(picked)  # one point of a stacked index, whose levels are coordinates too
    if not dataset[main_variable(dataset)].size:
        return dataset
    if "checksum" in dataset.variables:
        stored = dataset.variables["checksum"]
        if (stored.isnull() & dataset.variables[main_variable(dataset)].notnull()).any():
            raise LatsimError(
                "Some points of this Dataset have no checksum, so their labels cannot be confirmed. To join a result "
                "of format 1 with newer ones, first save it again as .nc and load that."
            )
        checksum = Variable(stored.dims, np.nan_to_num(stored.values, nan=-1).astype(np.int64))  # -1: masked
        dataset = _with_checked_waves(_with_checked_setups(dataset, checksum), checksum)
    elif "description" not in dataset.variables:
        dataset = _from_format_1(dataset)

    texts = {name: _text(dataset, name) for name in Setup._fields if name not in dataset.dims}
    dataset = dataset.assign_coords(texts)
    if "lattice" not in dataset.dims:
        dataset = dataset.assign_coords(lattice=lattice_labels(dataset))
    if missing := [name for name in SIZES if name not in dataset.variables]:
        descriptions, place = distinct(dataset.variables["description"])
        sizes = [sizes_of(description) for description in descriptions]
        columns = {name: np.array([each[name] for each in sizes]) for name in missing}
        dataset = dataset.assign_coords({name: (place.dims, column[place.values]) for name, column in columns.items()})
    _check_one_incidence(dataset)
    return dataset


def with_checksums(dataset: "Dataset") -> "Dataset":
    """A `labelled` Dataset, with checksums if it has none, as one of format 1 has not."""
    if "checksum" in dataset.variables:
        return dataset
    from xarray import Variable

    points = dataset.variables[main_variable(dataset)]
    damped = "damping" in dataset.variables and bool((dataset.variables["damping"] > 0).any())
    codes = _crcs(dataset) * 2**_WAVE_BITS + _wave_hash(_DAMPED if damped else {}).item()
    return dataset.assign(checksum=Variable(points.dims, _spread(codes, points.sizes)))
