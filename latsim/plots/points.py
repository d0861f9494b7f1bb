"""A sweep as a flat list of points, and the inputs that tell them apart.

Pictures go by these inputs and not by the Dataset's dimensions, which a join or a stack may have mixed.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from xarray import Dataset

from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.plots.captions import LABELS, SYMBOLS, defect_captions, literal, method_caption, numerals, symbol
from latsim.results.columns import own_coordinates
from latsim.results.labels import (
    ORDER_LABELS,
    PLANE_POWERS,
    PROBE_LABELS,
    SIZES,
    WAVE_INPUTS,
    WIDTH,
    distinct,
    labelled,
    main_variable,
    per_point,
)

_SIZES = (*SIZES, WIDTH)
_OF_GEOMETRY = (*_SIZES, "defects")
_OF_METHOD = ("method", "method_options")
_POWERS = ("transmittance", "reflectance", "absorptance")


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
        """Whether it is a frequency, an angle or a phase."""
        return self.name in LABELS


def combinations(inputs: Sequence[Input], count: int) -> tuple[Ints, Ints]:
    """A point for each combination of values that occurs among `count` points, and the combination of each point."""
    first, place = np.zeros(1, np.int64), np.zeros(count, np.int64)
    for each in inputs:
        _, first, place = np.unique(place * len(each) + each.place, return_index=True, return_inverse=True)
    return first, place


def _numbered(texts: list[str], word: str) -> list[str]:
    """The texts, with a number after any that would not be told from another."""
    counts = Counter(texts)
    return [text if counts[text] == 1 else f"{text} ({word} {k})".strip() for k, text in enumerate(texts)]


def _number_input(dataset: Dataset, name: str) -> Input:
    variable = dataset.variables[name].to_base_variable()
    values, place = np.unique(variable.values.astype(float), return_inverse=True)
    ticks = ["" if text == "nan" else text for text in numerals(values)]
    texts = [tick and (symbol(name, tick) if name in SYMBOLS else f"{literal(name)} = {tick}") for tick in ticks]
    place = per_point(variable.copy(data=place.reshape(variable.shape)), dataset)
    return Input(name, place, values if np.isfinite(values).all() else None, ticks, [{name: text} for text in texts])


def _text_input(dataset: Dataset, name: str) -> Input:
    values, place = distinct(dataset.variables[name].to_base_variable())
    if name == "description":
        descriptions = [json.loads(value or "{}") for value in values]
        rest = [json.dumps({key: v for key, v in each.items() if key not in _SIZES}) for each in descriptions]
        kinds = {text: number for number, text in enumerate(dict.fromkeys(rest))}
        place = place.copy(data=np.array([kinds[text] for text in rest])[place.values])
        name, texts = "defects", _numbered(defect_captions([json.loads(text) for text in kinds]), "geometry")
    elif name == "method_options":
        options = [json.loads(value or "{}") for value in values]
        differing = [[key for key in each if len({other.get(key) for other in options}) > 1] for each in options]
        texts = [
            ", ".join(literal(f"{key} {each[key]}") for key in keys if each[key] is not None)
            for each, keys in zip(options, differing, strict=True)
        ]
    elif name == "method":
        texts = [method_caption(value or "") for value in values]
    else:
        texts = [literal(value) for value in values]
        return Input(name, per_point(place, dataset), None, texts, [{name: f"{literal(name)} {t}"} for t in texts])
    return Input(name, per_point(place, dataset), None, texts, [{name: text} for text in texts])


def _together(inputs: Sequence[Input]) -> Input:
    """Inputs that change together, as one whose values are the combinations that occur."""
    if len(inputs) == 1:
        return inputs[0]
    first, place = combinations(inputs, len(inputs[0].place))
    ticks = [", ".join(filter(None, (each.ticks[each.place[point]] for each in inputs))) for point in first]
    captions = [{n: text for each in inputs for n, text in each.captions[each.place[point]].items()} for point in first]
    return Input(", ".join(each.name for each in inputs), place, None, ticks, captions)


def _with_true_labels(dataset: Dataset) -> Dataset:
    """The Dataset, less the labels that cannot be confirmed: a picture with no title says nothing false."""
    if "status" not in dataset:  # a mean or the like, which has also averaged the checksums
        dataset = dataset.drop_vars("checksum", errors="ignore")
    try:
        return labelled(dataset)
    except LatsimError:
        doubted = [name for name in (*SYMBOLS, *_OF_METHOD, "description") if name not in dataset.indexes]
        return dataset.drop_vars(doubted, errors="ignore")


def _efficiencies(dataset: Dataset) -> list[tuple[dict[str, Any], Floats]]:
    """Of the waves that carry power somewhere. There are none if a sum or a selection has lost side or order."""
    if not {"side", "order"} <= set(dataset.coords):
        return []
    efficiency, points = dataset["efficiency"], dataset["transmittance"].dims
    strongest = efficiency.max(points, skipna=True) if points else efficiency
    waves = []
    for index in np.argwhere(strongest.values > 0):
        wave = efficiency.isel(dict(zip(strongest.dims, index, strict=True)))
        labels = {name: wave[name].item() for name in ORDER_LABELS if name in wave.coords}
        waves.append((labels, per_point(wave.variable, dataset)))
    return waves


def _results_of_plane(dataset: Dataset) -> dict[str, Floats]:
    """The powers that are finite somewhere, and then |u| at each probe under a name such as "field (3, 0)"."""
    results = {}
    for name in (name for name in (main_variable(dataset), "absorptance") if name in dataset):
        values = per_point(dataset.variables[name], dataset)
        if np.isfinite(values).any() or "field" not in dataset:
            results[name] = np.where(np.isfinite(values), values, np.nan)
    if "field" in dataset:
        size = abs(dataset["field"])
        size = (size**2).sum("component", skipna=False) ** 0.5 if "component" in size.dims else size
        for probe in size.transpose("probe", ...) if "probe" in size.dims else [size]:
            site = [int(probe[name]) for name in PROBE_LABELS[:3] if name in probe.coords]
            results[f"field {tuple(site if any(site[2:]) else site[:2])}"] = per_point(probe.variable, dataset)
    return results


def _has_one_branch(dataset: Dataset) -> bool:
    """Whether that is true of every lattice in it."""
    if "description" not in dataset.variables:
        return False
    described = (json.loads(text or "{}").get("lattice") for text in distinct(dataset.variables["description"])[0])
    return all(Lattice.from_description(lattice).branches == 1 for lattice in described if lattice)


class Points:
    """The points of a sweep.

    Attributes
    ----------
    results : dict of ndarray
        T, R and any absorptance, or else the total transmission or the results of a plane, by name and with one
        value for each point.
    main : ndarray
        The first of those.
    is_fraction : bool
        Whether those are shares of the incident power, whose scale runs to 1.
    efficiencies : list of (dict, ndarray)
        For each outgoing wave of a sweep with amplitudes, its labels and its efficiency at each point.
    inputs : list of Input
        Those that vary and between them tell the points apart. The best abscissa is last.
    errors : ndarray
        The error estimate of each point.
    fixed : dict
        The caption of each input that has one value throughout.
    """

    def __init__(self, dataset: Dataset) -> None:
        variables = set(dataset.variables) if isinstance(dataset, Dataset) else set()
        if not ({"reflectance", "transmittance"} <= variables or {"total_transmission", *PLANE_POWERS} & variables):
            raise LatsimError(
                "plot_spectrum takes the whole Dataset from sweep. For one variable, use its own .plot()."
            )
        if not dataset[main_variable(dataset)].size:
            raise LatsimError("This Dataset has no points, so there is nothing to draw. Check the selection.")
        dataset = _with_true_labels(dataset)
        drawn = [name for name in _POWERS if name in variables] or ["total_transmission"]
        if main_variable(dataset) in PLANE_POWERS:
            self.results = _results_of_plane(dataset)
        else:
            self.results = {name: per_point(dataset.variables[name], dataset) for name in drawn}
        self.main = next(iter(self.results.values()))
        estimates = dataset.get("error_estimate", 0 * dataset[main_variable(dataset)])
        self.errors = np.nan_to_num(per_point(estimates.variable, dataset))
        self.is_fraction = main_variable(dataset) not in PLANE_POWERS
        self.efficiencies = _efficiencies(dataset) if "efficiency" in variables else []
        dataset = dataset.drop_vars(["amplitude", "efficiency", *ORDER_LABELS, "field", *PROBE_LABELS], errors="ignore")

        names = [name for name in (*_SIZES, "description", *WAVE_INPUTS, *_OF_METHOD) if name in dataset.variables]
        own = own_coordinates(dataset)
        every = [
            (_number_input if dataset[name].dtype.kind in "iuf" else _text_input)(dataset, name) for name in names + own
        ]
        self.fixed = {each.name: each.captions[0][each.name] for each in every if len(each) == 1}
        if "branch" in self.fixed and _has_one_branch(dataset):
            del self.fixed["branch"]
        self.inputs = self._independent([each for each in every if len(each) > 1], own)
        self._tell_apart_by_position(dataset)
        self.inputs.sort(key=lambda each: (each.continuous, len(each)))
        if not self.inputs:
            self.inputs = [next((each for each in every if each.continuous), self._position(dataset, None))]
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

    def _tell_apart_by_position(self, dataset: Dataset) -> None:
        """Where points with the same labels differ in T, as they may when labels are lost, count along a dimension."""
        for dim in dataset[main_variable(dataset)].dims:
            first, place = combinations(self.inputs, self.main.size)
            if len(first) == len(place):
                return
            if np.allclose(self.main, self.main[first[place]], rtol=0, atol=1e-9, equal_nan=True):
                return
            position = self._position(dataset, str(dim))
            if self._count([*self.inputs, position]) > len(first):
                self.inputs.append(position)

    @staticmethod
    def _position(dataset: Dataset, dim: str | None) -> Input:
        name = f"place along {dim}" if dim else "point"
        place = (dim, np.arange(dataset.sizes[dim])) if dim else 0
        return _number_input(dataset.assign_coords({name: place}), name)
