"""The picture of any result, from its Dataset alone."""

import pkgutil
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from latsim.errors import LatsimError
from latsim.files.attributes import with_true_labels
from latsim.files.layout import KIND
from latsim.plots.canvas import side_by_side
from latsim.views.kinds import CURVES, DERIVED, PICTURES
from latsim.views.saving import as_dataset

_ORDER = (
    *("snapshot_time", "probe_time", "probe", "point", "outgoing", "incoming", "opening_x", "distance", "kx"),
    *("y", "x", "column", "branch", "band", "site", "component"),
)
"""The dimensions of every saved result come in this order."""
_FLAGS = {"x": "columns", "y": "rows"}
"""As the command line names these options."""


def _function(name: str) -> Any:
    return pkgutil.resolve_name(f"latsim.plots.{name}")


def plot(result: object, ax: Axes | None, panel: int = 0, /, **options: Any) -> Axes:
    """One panel of the picture of a result."""
    dataset = as_dataset(result)
    drawn: Axes = _function(PICTURES[kind_of(dataset)].panels[panel])(dataset, ax, **options)
    return drawn


def kind_of(dataset: Dataset) -> str:
    """Its key in `PICTURES`."""
    is_compared = "solver" in dataset.dims and "agree" in dataset
    kind = str(dataset.attrs.get(KIND, "compared sweep" if is_compared else "sweep"))
    if kind not in PICTURES:
        raise LatsimError(f"This latsim has no picture for a result of the kind {kind!r:.40}. Upgrade latsim.")
    return kind


def check_overlay(datasets: Sequence[Dataset]) -> None:
    """Refuse several results, unless their pictures are curves in the same panels."""
    kinds = {kind_of(dataset) for dataset in datasets}
    are_curves = all(set(CURVES) <= set(PICTURES[kind].options) for kind in kinds)
    share_panels = len(kinds) == 1 or all(len(PICTURES[kind].panels) == 1 for kind in kinds)
    if len(datasets) > 1 and not (are_curves and share_panels):
        raise LatsimError(
            f"Only curves on the same axes can be laid over each other, and these files hold: "
            f"{', '.join(sorted(kinds))}. Draw each by itself."
        )


def _draw(kind: str, dataset: Dataset, figure: Figure, options: dict[str, Any]) -> None:
    picture = PICTURES[kind]
    for name in options:
        if name not in picture.options:
            raise LatsimError(f"The picture of this {kind} takes no {_FLAGS.get(name, name)}. Leave that option out.")
    if picture.figure:
        _function(picture.figure)(dataset, figure, **options)
        return
    for panel, ax in zip(picture.panels, side_by_side(figure, len(picture.panels)), strict=False):
        _function(panel)(dataset, ax, **options)


def plot_saved(dataset: Dataset, figure: Figure, **options: Any) -> str:
    """Returns the key in `PICTURES` of the picture that was drawn."""
    kind = kind_of(dataset)
    is_first = not figure.axes
    if "component" in options and "component" not in dataset.dims:
        raise LatsimError(
            f"component {options['component']!r:.40} is for in-plane motion or matrix springs, and this file has "
            "neither. Leave it out."
        )
    if KIND in dataset.attrs:
        dataset = with_true_labels(dataset).transpose(*_ORDER, ..., missing_dims="ignore")
        has_gaps = any((np.diff(dataset[name]) != 1).any() for name in ("x", "y") if name in dataset.indexes)
        kind = DERIVED if has_gaps or "quantity" in options else kind
    try:
        _draw(kind, dataset, figure, options)
    except LatsimError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        if not is_first or kind in ("sweep", DERIVED):
            raise LatsimError(
                f"This {kind} lacks a part that its picture needs ({error!s:.80}). Draw it by itself, or as it was "
                "first saved."
            ) from error
        figure.clear()
        _draw(DERIVED, dataset, figure, options)
        return DERIVED
    return kind
