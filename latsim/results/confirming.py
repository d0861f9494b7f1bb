"""The labels of a Dataset that a user has selected from, joined or computed with, made true of its numbers.

xarray carries coordinates through all of that. It can also drop one (`drop=True`), or keep the first Dataset's for all
(`compat="override"`). So a label is held against the checksum that has stayed with the numbers. One that does not fit
is renamed, as in `unconfirmed_beta_deg`.
"""

import itertools
import json
import math
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Bools
from latsim._version import __version__
from latsim.errors import Status
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.results.labels import (
    ATTRIBUTE_OF,
    METHOD_NAMES,
    SIZES,
    WAVE_BITS,
    WAVE_INPUTS,
    WIDTH,
    Setup,
    distinct,
    json_attribute,
    lattice_labels,
    mapped,
    sizes_of,
    spread_together,
    text_label,
    wave_hash,
    without_repeats,
)

if TYPE_CHECKING:
    from xarray import Dataset, Variable

UNCONFIRMED = "unconfirmed_"
"""Stands before the name of a label that the checksum does not bear out."""

_OF_SETUP = (*SIZES, WIDTH, "lattice", *Setup._fields)
_UNKNOWN = Setup("", "", "", "")
_MASKED = -1
"""Stands for the checksum of a point that has no status, as after `where`."""
_MEAN_ROUNDING = 2**10
"""How far the mean of some 8000 equal checksums may be from each. They have 52 bits, so each addition rounds."""
_ANGLE_ROUNDING = 1e-3
"""In degrees: room for an angle that the user has rounded."""


def _doubted(dataset: "Dataset", names: Iterable[str]) -> "Dataset":
    renamed = {name: UNCONFIRMED + name for name in names if name in dataset.variables}
    return dataset.drop_vars(list(renamed.values()), errors="ignore").rename(renamed)


def _has_status(dataset: "Dataset") -> "Variable":
    """At each point. A mean has no status, and arithmetic spoils it."""
    labels = {each.label for each in Status}
    status = dataset.variables["status"] if "status" in dataset.data_vars else text_label(dataset, "status")
    return mapped(labels.__contains__, status, bool)


def _is_balanced(dataset: "Dataset") -> bool | None:
    """Whether R + T + A = 1 throughout; None where no such law holds.

    That tells the numbers of one solve from the maxima of several, which have a valid status and checksum too.
    """
    is_damped = "damping" in dataset.variables and bool((dataset["damping"] != 0).any())
    if is_damped or not {"reflectance", "transmittance", "error_estimate"} <= set(dataset.data_vars):
        return None
    misfit = abs(dataset["reflectance"] + dataset["transmittance"] + dataset.get("absorptance", 0) - 1)
    return not (misfit > 1e-9 + 30 * dataset["error_estimate"]).any()  # each of the three may be off by ten estimates


def is_derived(dataset: "Dataset") -> bool:
    """Whether its values show that they were computed from those of a sweep, and not just selected."""
    if _has_status(dataset).any():
        return _is_balanced(dataset) is False
    return "checksum" in dataset.variables or "description" not in dataset.variables


def _candidates(dataset: "Dataset") -> dict[int, Setup | None]:
    """By CRC, every setup that the coordinates and attributes suggest; None where two share a CRC."""
    known = {name: set(text_label(dataset, name).values.flat) for name in Setup._fields}
    described = json_attribute(dataset, "geometry")
    known["description"].update(map(json.dumps, described if isinstance(described, list) else [described]))
    known["method"].update(METHOD_NAMES)
    known["version"].update([__version__, str(dataset.attrs.get("latsim_version"))])
    by_solver: dict[str, dict[str, Any]] = {}
    for key, value in (json_attribute(dataset, "options") or {}).items():
        solver, _, option = key.rpartition(".")  # a comparison names each option "solver.option"
        by_solver.setdefault(solver, {})[option] = value
    known["method_options"].update(map(json.dumps, by_solver.values()))

    found: dict[int, Setup | None] = {}
    for setup in itertools.starmap(Setup, itertools.product(*(texts - {""} for texts in known.values()))):
        found[setup.crc()] = None if setup.crc() in found else setup
    return found


def _claimed_crcs(dataset: "Dataset") -> "Variable":
    """Those of the setups that the coordinates claim."""
    from xarray import Variable

    crc_of = np.frompyfunc(lambda *texts: Setup(*texts).crc(), len(Setup._fields), 1)
    dims, texts = spread_together(*(text_label(dataset, name) for name in Setup._fields))
    return Variable(dims, np.asarray(crc_of(*texts), np.int64))


def _with_checked_setups(dataset: "Dataset", checksum: "Variable", may_restore: bool) -> "Dataset":
    is_described = "description" in dataset.variables
    crc = without_repeats(checksum.astype(np.int64) // 2**WAVE_BITS)
    if not (is_described or may_restore) or bool(((_claimed_crcs(dataset) == crc) | (crc < 0)).all()):
        return dataset

    setups = _candidates(dataset) | {_MASKED: _UNKNOWN}
    crcs, place = distinct(crc)
    if not all(map(setups.get, crcs)):
        return _doubted(dataset, _OF_SETUP) if is_described else dataset
    by_point = np.array([setups[each] for each in crcs], object)[place.values]
    mended = {name: without_repeats(place.copy(data=by_point[..., k])) for k, name in enumerate(Setup._fields)}
    stale = [name for name in (*SIZES, WIDTH, *mended) if name in dataset.variables and name not in dataset.dims]
    return dataset.drop_vars(stale).assign_coords({n: v for n, v in mended.items() if n not in dataset.dims})


def _with_checked_waves(dataset: "Dataset", checksum: "Variable", may_restore: bool, slack: int) -> "Dataset":
    """Which inputs a sweep held fixed is not recorded, so each choice of them is tried against the checksum."""
    present = [name for name in WAVE_INPUTS if name in dataset.variables and dataset[name].dtype.kind in "biuf"]
    varying = [name for name in present if dataset[name].ndim]
    _, (codes, *spread) = spread_together(checksum, *(dataset.variables[name] for name in varying))
    inputs = {name: dataset[name].values for name in present} | dict(zip(varying, spread, strict=True))
    lost = [name for name in WAVE_INPUTS if name in dataset.attrs and name not in dataset.variables]
    known = inputs | {name: dataset.attrs[name] for name in lost if isinstance(dataset.attrs[name], Real)}

    def fit(names: tuple[str, ...], damped: bool) -> Bools:
        claimed = wave_hash({name: known[name] for name in names}, damped=damped)
        return np.asarray((np.abs(claimed - codes % 2**WAVE_BITS) <= slack) | (codes == _MASKED))

    choices = [names for count in range(len(known) + 1) for names in itertools.combinations(known, count)]
    is_damped = np.asarray(inputs.get("damping", 0.0)) > 0
    fits = np.zeros(1, bool)
    for names in choices:
        matches = fit(names, damped=False) & (~is_damped | (codes == _MASKED))
        if "damping" in inputs:
            matches |= fit(names, damped=True)
        if matches.all():
            return dataset.assign_coords({name: known[name] for name in names if may_restore and name in lost})
        fits = fits | matches
    if fits.all():
        return dataset
    if "damping" not in dataset.variables and any(fit(names, damped=True).all() for names in choices):
        return dataset.assign_coords(damping=math.nan)  # or the points would seem undamped
    return dataset if lost else _doubted(dataset, (name for name in present if name not in dataset.dims))


def _checked_after_arithmetic(dataset: "Dataset") -> "Dataset":
    """The user's sum, mean or product has been taken of the checksums too.

    Over points of one setup, that gives a round multiple of its checksum, such as 0, 1 or 2. Over several it does not.
    """
    if not set(Setup._fields) <= set(dataset.variables) or dataset["description"].ndim:
        return dataset  # it does not claim to be of one setup
    checksum = dataset.variables["checksum"].astype(float)
    crc = _claimed_crcs(dataset)
    multiple = checksum / 2**WAVE_BITS / crc
    rounding = (abs(multiple) + 1) * (2 / crc + 1e-7)  # by the wave's bits, and in single precision
    if (abs(multiple - multiple.round(3)) > rounding).any():
        return _doubted(dataset, _OF_SETUP)
    if (checksum // 2**WAVE_BITS == crc).all():
        return _with_checked_waves(dataset, checksum, may_restore=False, slack=_MEAN_ROUNDING)
    return dataset


def _beta_minus_theta(description: str) -> float:
    """In degrees: atan2(Px, Py), for the period P = stagger a1 + spacing a2 in space."""
    entries = json.loads(description or "{}")
    if "spacing" not in entries:
        return math.nan
    lattice = Lattice.from_description(entries["lattice"]) if "lattice" in entries else UNIT_SQUARE
    px, py = np.array([entries["stagger"], entries["spacing"]]) @ lattice.vectors
    return math.degrees(math.atan2(px, py))


def _with_one_incidence(dataset: "Dataset") -> "Dataset":
    """Joining sweeps over theta, over beta and over duct modes gives every point the labels of all of them."""
    kinds = "theta_deg", "beta_deg", "duct_mode", "guided_mode", "force_x"
    names = [name for name in kinds if name in dataset.variables]
    if names == ["theta_deg", "beta_deg"]:  # which is true if the user has worked out one from the other
        offset = mapped(_beta_minus_theta, text_label(dataset, "description"), float)
        misfit = (dataset.variables["theta_deg"] + offset - dataset.variables["beta_deg"] + 180) % 360 - 180
        if not (abs(misfit) > _ANGLE_ROUNDING).any():
            return dataset
    return _doubted(dataset, names) if len(names) > 1 else dataset


def _looks_unjoined(dataset: "Dataset") -> bool:
    """Whether a Dataset of format 1, which has no checksums, shows no sign of holding more than one sweep."""
    points = dataset["transmittance"]
    if points.size > math.prod(points.encoding.get("original_shape", points.shape)):
        return False
    if not set(points.dims) <= {"geometry", *SIZES, *WAVE_INPUTS}:
        return False
    if not isinstance(json_attribute(dataset, "geometry"), list) and "geometry" in dataset.dims:
        return False
    fixed = [name for name in (*SIZES, *WAVE_INPUTS) if name in dataset.attrs and name in dataset.variables]
    if not all(np.array_equal(dataset[name], dataset.attrs[name], equal_nan=True) for name in fixed):
        return False
    return all(index.is_unique for index in dataset.indexes.values())


def _from_format_1(dataset: "Dataset") -> "Dataset":
    """Format 1 kept the geometry and the options in attributes only, which cannot be believed after a join."""
    described = json_attribute(dataset, "geometry")
    if not described or not _looks_unjoined(dataset):
        return dataset
    labels = {name: dataset.attrs.get(attribute, "") for name, attribute in ATTRIBUTE_OF.items()}
    if isinstance(described, dict):
        return dataset.assign_coords(description=np.array(json.dumps(described), object), **labels)
    if "geometry" not in dataset.coords or not np.isin(dataset["geometry"], range(len(described))).all():
        return dataset
    texts = mapped(lambda number: json.dumps(described[int(number)]), dataset.variables["geometry"])
    return dataset.assign_coords(description=texts, **labels)


def _unstacked(dataset: "Dataset") -> "Dataset":
    """With plain coordinates in place of a stacked index."""
    stacked = [dim for dim in dataset.dims if dim in dataset.indexes and dataset.indexes[dim].nlevels > 1]
    dataset = dataset.reset_index(stacked) if stacked else dataset
    picked = [name for name, each in dataset.coords.items() if not each.ndim and isinstance(each.item(), tuple)]
    return dataset.drop_vars(picked)  # one point of a stacked index, whose levels are coordinates too


def _completed(dataset: "Dataset") -> "Dataset":
    """With all the labels that follow from its descriptions."""
    dataset = dataset.assign_coords({n: text_label(dataset, n) for n in Setup._fields if n not in dataset.dims})
    if "lattice" not in dataset.dims:
        dataset = dataset.assign_coords(lattice=lattice_labels(dataset))
    if missing := [name for name in SIZES if name not in dataset.variables]:
        descriptions, place = distinct(dataset.variables["description"])
        sizes = [sizes_of(description) for description in descriptions]
        columns = {name: np.array([each[name] for each in sizes]) for name in missing}
        dataset = dataset.assign_coords({name: (place.dims, column[place.values]) for name, column in columns.items()})
    return dataset


def _is_json(label: "Variable") -> bool:
    return all(not text or text.startswith("{") for text in distinct(label)[0])


def labelled(dataset: "Dataset") -> "Dataset":
    """Whatever was made of a sweep, with no coordinate that is known to be false. Its values stay as they are.

    Labels that were dropped are put back where that is certain, and stacked indexes become plain coordinates.
    """
    dataset = _unstacked(dataset)
    if not all(dataset[name].size for name in ("checksum", "description") if name in dataset.variables):
        return dataset
    dataset = _doubted(dataset, (n for n in ("description", "method_options") if not _is_json(text_label(dataset, n))))
    has_status = _has_status(dataset)
    may_restore = bool(has_status.any() and _is_balanced(dataset))
    if "checksum" not in dataset.variables:
        if may_restore and "description" not in dataset.variables:
            dataset = _from_format_1(dataset)
    elif has_status.any():
        stored = dataset["checksum"]
        is_blank = stored.isnull() & dataset.get("error_estimate", stored).isnull()
        checksum = stored.fillna(0).where(has_status & ~is_blank.variable, _MASKED).variable
        dataset = _with_checked_setups(dataset, checksum, may_restore)
        dataset = _with_checked_waves(dataset, checksum, may_restore, slack=1)  # interpolation rounds
    else:
        dataset = _checked_after_arithmetic(dataset)
    return _with_one_incidence(_completed(dataset) if "description" in dataset.variables else dataset)


def with_checksums(dataset: "Dataset") -> "Dataset":
    """A `labelled` sweep, with checksums if it has none, as one of format 1 has not."""
    if "checksum" in dataset.variables or "description" not in dataset.variables or not _has_status(dataset).any():
        return dataset
    damped = "damping" in dataset.variables and bool((dataset.variables["damping"] > 0).any())
    codes = _claimed_crcs(dataset) * 2**WAVE_BITS + wave_hash({}, damped=damped).item()
    dims, (_, spread) = spread_together(dataset.variables["status"], codes)
    return dataset.assign(checksum=(dims, spread))
