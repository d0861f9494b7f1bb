"""A sweep as a flat list of points, and the inputs that tell them apart.

Pictures go by these inputs and not by the Dataset's dimensions, which a join or a stack may have mixed.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from xarray import DataArray, Dataset, Variable

from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.plots.captions import (
    DERIVED_VALUES,
    LABELS,
    SYMBOLS,
    defect_captions,
    literal,
    method_caption,
    numerals,
    symbol,
)
from latsim.results.confirming import UNCONFIRMED, is_derived, labelled
from latsim.results.labels import (
    INPUTS_CHECKSUM,
    ORDER_LABELS,
    PLANE_POWERS,
    PROBE_LABELS,
    SIZES,
    WAVE_INPUTS,
    WIDTH,
    distinct,
    per_point,
)

_SIZES = (*SIZES, WIDTH)
_OF_GEOMETRY = (*_SIZES, "defects")
_OF_METHOD = ("method", "method_options")
_FRACTIONS = ("transmittance", "reflectance", "total_transmission", "absorptance")
_POWERS = (*PLANE_POWERS, *_FRACTIONS)
_NO_INPUTS = ("geometry", "solver", "version", "checksum", INPUTS_CHECKSUM)
"""Coordinates that say nothing of a point, or nothing that others do not."""
AT_PROBE = "field ("
"""Starts the name of |u| at a probe, such as "field (3, 0)"."""
_MOST_LISTED = 30
"""A coordinate of the user's with more values than this, and not all whole, samples a range."""
_Waves = list[tuple[dict[str, Any], Variable]]
"""The labels and the efficiency of each outgoing wave."""


@dataclass(frozen=True)
class Input:
    """One input of a sweep, or several that change together, with its distinct values."""

    name: str
    place: Ints
    """For each point, which of the values it has."""
    numbers: Floats | None
    """The values in rising order, if they are finite numbers."""
    ticks: list[str]
    """The values as an axis shows them."""
    captions: list[dict[str, str]]
    """The values as a title or a legend shows them, by the name of each input."""

    def __len__(self) -> int:
        return len(self.ticks)

    @property
    def label(self) -> str:
        return LABELS.get(self.name, literal(self.name.replace("_", " ")))

    @property
    def continuous(self) -> bool:
        """Whether it is a frequency, an angle or a phase, also under a name of the user's."""
        is_range = self.numbers is not None and len(self) > _MOST_LISTED and bool((self.numbers % 1).any())
        return self.name in LABELS or is_range


def combinations(inputs: Sequence[Input], count: int) -> tuple[Ints, Ints]:
    """A point for each combination of values that occurs among `count` points, and the combination of each point."""
    first = np.zeros(1, np.int64)
    place = np.zeros(count, np.int64)
    for each in inputs:
        _, first, place = np.unique(place * len(each) + each.place, return_index=True, return_inverse=True)
    return first, place


def _numbered(texts: list[str], word: str) -> list[str]:
    """The texts, with a number after any that would not be told from another."""
    counts = Counter(texts)
    return [text if counts[text] == 1 else f"{text} ({word} {k})".strip() for k, text in enumerate(texts)]


def _number_input(name: str, variable: Variable, points: Variable) -> Input:
    values, place = np.unique(variable.values.astype(float), return_inverse=True)
    ticks = ["" if text == "nan" else text for text in numerals(values)]
    texts = [tick and (symbol(name, tick) if name in SYMBOLS else f"{literal(name)} = {tick}") for tick in ticks]
    place = per_point(variable.copy(data=place.reshape(variable.shape)), points)
    return Input(name, place, values if np.isfinite(values).all() else None, ticks, [{name: text} for text in texts])


def _text_input(name: str, variable: Variable, points: Variable) -> Input:
    values, place = distinct(variable)
    if name == "description":
        descriptions = [json.loads(value or "{}") for value in values]
        rest = [json.dumps({key: v for key, v in each.items() if key not in _SIZES}) for each in descriptions]
        kinds = {text: number for number, text in enumerate(dict.fromkeys(rest))}
        place = place.copy(data=np.array([kinds[text] for text in rest])[place.values])
        name = "defects"
        texts = _numbered(defect_captions([json.loads(text) for text in kinds]), "geometry")
    elif name == "method_options":
        options = [json.loads(value or "{}") for value in values]
        differing = [[key for key in each if len({other.get(key) for other in options}) > 1] for each in options]
        texts = [
            ", ".join(literal(f"{key} {each[key]}") for key in keys if each[key] is not None)
            for each, keys in zip(options, differing, strict=True)
        ]
    else:
        texts = [method_caption(value or "") if name == "method" else literal(value) for value in values]
    prefix = "" if name in ("defects", *_OF_METHOD) else f"{literal(name)} "
    return Input(name, per_point(place, points), None, texts, [{name: prefix + text} for text in texts])


def _together(inputs: Sequence[Input]) -> Input:
    """Inputs that change together, as one whose values are the combinations that occur."""
    if len(inputs) == 1:
        return inputs[0]
    first, place = combinations(inputs, len(inputs[0].place))
    ticks = [", ".join(filter(None, (each.ticks[each.place[point]] for each in inputs))) for point in first]
    captions = [{n: text for each in inputs for n, text in each.captions[each.place[point]].items()} for point in first]
    return Input(", ".join(each.name for each in inputs), place, None, ticks, captions)


def _with_true_labels(given: object) -> Dataset:
    """Less the labels that cannot be confirmed: a picture with no title says nothing false."""
    dataset = given.to_dataset(name=given.name or "values") if isinstance(given, DataArray) else given
    if not isinstance(dataset, Dataset):
        raise LatsimError(f"plot_spectrum takes a Dataset from sweep, or one made from that; got {given!r:.80}.")
    dataset = labelled(dataset)
    doubted = [name for name in map(str, dataset.variables) if name.startswith(UNCONFIRMED)]
    return dataset.drop_vars([name for name in doubted if name not in dataset.dims])


def numeric_variables(dataset: Dataset) -> list[str]:
    """Those that can be drawn, the largest first."""
    names = [str(name) for name, each in dataset.data_vars.items() if each.dtype.kind in "biufc" and name != "checksum"]
    return sorted(names, key=lambda name: -dataset[name].size)


def _efficiencies(dataset: Dataset) -> _Waves:
    """Of the waves that carry power somewhere. There are none if a sum or a selection has lost side or order."""
    if "efficiency" not in dataset or not {"side", "order"} <= set(dataset["efficiency"].coords):
        return []
    efficiency = dataset["efficiency"]
    of_waves = {dim for name in ORDER_LABELS if name in efficiency.coords for dim in efficiency[name].dims}
    is_carried = (efficiency.fillna(0) != 0).any([dim for dim in efficiency.dims if dim not in of_waves])
    waves = []
    for index in np.argwhere(is_carried.values):
        wave = efficiency.isel(dict(zip(is_carried.dims, index, strict=True)))
        waves.append(({name: wave[name].item() for name in ORDER_LABELS if name in wave.coords}, wave.variable))
    return waves


def _at_probes(dataset: Dataset) -> dict[str, Variable]:
    """|u| at each probe of a sweep in the open plane."""
    if "field" not in dataset or not {"probe_x", "probe_y"} <= set(dataset["field"].coords):
        return {}
    size = abs(dataset["field"])
    results = {}
    if "component" in size.dims:
        size = (size**2).sum("component", skipna=False) ** 0.5
    along = size["probe_x"].dims
    for index in np.ndindex(size["probe_x"].shape):
        probe = size.isel(dict(zip(along, index, strict=True)))
        site = [int(probe[name]) for name in PROBE_LABELS[:3] if name in probe.coords]
        results[f"field {tuple(site if any(site[2:]) else site[:2])}"] = probe.variable
    return results


def _to_draw(dataset: Dataset, quantity: str | None) -> tuple[dict[str, Variable], _Waves, Variable]:
    """The results, the outgoing waves, and the one among them whose dimensions the picture has."""
    if not (available := numeric_variables(dataset)):
        raise LatsimError("This Dataset has no numbers, so there is nothing to draw. Check the selection.")
    if quantity is not None and not (isinstance(quantity, str) and quantity in available):
        raise LatsimError(f"This sweep has no {quantity!r:.40} to draw. Use {' or '.join(available)}.")
    at_probes = _at_probes(dataset)
    powers = {name: dataset.variables[name] for name in _POWERS if name in dataset.data_vars}
    results = {name: each for name, each in powers.items() if not at_probes or np.isfinite(each).any()} | at_probes
    waves = _efficiencies(dataset)
    standard = [(name.split()[0], each) for name, each in results.items()] + [("efficiency", each) for _, each in waves]
    asked = [each for name, each in standard if quantity in (None, name)]
    if asked:
        return results, waves, asked[0]
    name = quantity or available[0]
    variable = dataset.variables[name]
    if variable.dtype.kind == "c":
        name = f"|{name}|"
        variable = abs(variable)
    return {name: variable}, [], variable


def _has_one_branch(dataset: Dataset) -> bool:
    """Whether that is true of every lattice in it."""
    described = (json.loads(text or "{}").get("lattice") for text in distinct(dataset.variables["description"])[0])
    return all(Lattice.from_description(lattice).branches == 1 for lattice in described if lattice)


class Points:
    """The points of a sweep, or of anything made from one, at which some quantity has values.

    Attributes
    ----------
    results : dict of ndarray
        T, R and any absorptance, or else the total transmission or the results of a plane, by name and with one
        value for each point. If another variable is asked for, or there are none of these, it is that alone.
    main : ndarray
        The first of those.
    is_fraction : bool
        Whether those are shares of the incident power, whose scale runs to 1.
    efficiencies : list of (dict, ndarray)
        For each outgoing wave of a sweep with amplitudes, its labels and its efficiency at each point.
    inputs : list of Input
        Those that vary and between them tell the points apart. The best abscissa is last.
    positions, errors : ndarray
        Where each point lies along that abscissa, and its error estimate.
    fixed : dict
        The caption of each input that has one value throughout.
    """

    def __init__(self, given: object, quantity: str | None = None) -> None:
        dataset = _with_true_labels(given)
        results, waves, points = _to_draw(dataset, quantity)
        if not points.size:
            raise LatsimError("This Dataset has no points, so there is nothing to draw. Check the selection.")

        def flat(variable: Variable) -> Floats:
            values = per_point(variable, points).astype(float)
            return np.where(np.isfinite(values), values, np.nan)

        dims = set(points.dims)
        self.results = {name: flat(each) for name, each in results.items() if set(each.dims) == dims}
        self.efficiencies = [(labels, flat(each)) for labels, each in waves if set(each.dims) == dims]
        self.main = next(iter(self.results.values()), flat(points))
        self.is_fraction = set(self.results) <= set(_FRACTIONS) and not set(PLANE_POWERS) & set(dataset.variables)
        estimates = dataset.get("error_estimate", DataArray(0.0)).fillna(0).variable
        self.errors = per_point(estimates.max(set(estimates.dims) - dims), points)
        in_legend: tuple[str, ...] = ORDER_LABELS if waves else ()
        if any(name.startswith(AT_PROBE) for name in results):
            in_legend = PROBE_LABELS
        self._find_inputs(dataset, points, in_legend)
        abscissa = self.inputs[-1]
        self.positions = abscissa.place if abscissa.numbers is None else abscissa.numbers[abscissa.place]

    def _find_inputs(self, dataset: Dataset, points: Variable, in_legend: tuple[str, ...]) -> None:
        labels = {str(name): each for name, each in dataset.variables.items() if set(each.dims) <= set(points.dims)}
        names = [name for name in (*_SIZES, "description", *WAVE_INPUTS, *_OF_METHOD) if name in labels]
        names = [name for name in names if labels[name] is not points]
        standard = {*names, *_NO_INPUTS, *in_legend} | {"lattice"} - set(points.dims)
        own = [name for name in labels if name in dataset.coords and name not in standard]
        own.sort(key=lambda name: name not in points.dims)
        every = []
        for name in names + own:
            read = _number_input if labels[name].dtype.kind in "iuf" else _text_input
            every.append(read(name, labels[name].to_base_variable(), points))
        self.fixed = {each.name: each.captions[0][each.name] for each in every if len(each) == 1}
        self.fixed["values"] = DERIVED_VALUES if is_derived(dataset) else ""
        if "branch" in self.fixed and "description" in dataset.variables and _has_one_branch(dataset):
            del self.fixed["branch"]
        self.inputs = self._independent([each for each in every if len(each) > 1], own)
        self._tell_apart_by_position(points)
        self.inputs.sort(key=lambda each: (each.continuous, len(each)))
        if not self.inputs:
            continuous = [each for each in every if each.continuous]
            self.inputs = continuous[:1] or [_number_input("point", Variable((), 0), points)]
            self.fixed.pop(self.inputs[0].name, None)

    def _count(self, inputs: Sequence[Input]) -> int:
        return len(combinations(inputs, self.main.size)[0])

    def _independent(self, varying: list[Input], own: list[str]) -> list[Input]:
        inputs = [each for each in varying if each.name in WAVE_INPUTS]
        geometry = [each for each in varying if each.name in _OF_GEOMETRY]
        if not inputs and len(geometry) == 2 and all(each.numbers is not None for each in geometry):
            inputs = geometry  # such as T against spacing, with a line for each stagger
        elif geometry:
            shapes = _together(geometry)
            # The user's own name for the geometries, such as a mass, makes the better axis.
            for each in varying:
                if each.name in own and len(each) == len(shapes) == self._count([each, shapes]):
                    shapes = replace(each, captions=_together([each, shapes]).captions)
                    break
            inputs.append(shapes)

        # "auto" chooses its method by the geometry, which is no reason for another line.
        method = [each for each in varying if each.name in _OF_METHOD]
        others = [_together(method)] if method else []
        for each in others + [each for each in varying if each.name in own]:
            if self._count([*inputs, each]) > self._count(inputs):
                inputs.append(each)
        return inputs

    def _tell_apart_by_position(self, points: Variable) -> None:
        """Where points with the same labels differ in T, as they may when labels are lost, count along a dimension."""
        for dim in points.dims:
            first, place = combinations(self.inputs, self.main.size)
            if len(first) == len(place):
                return
            if np.allclose(self.main, self.main[first[place]], rtol=0, atol=1e-9, equal_nan=True):
                return
            position = _number_input(f"place along {dim}", Variable(dim, np.arange(points.sizes[dim])), points)
            if self._count([*self.inputs, position]) > len(first):
                self.inputs.append(position)
