"""The one table of the kinds of result. A kind enters it by `registered`, on the function that makes its Dataset."""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, ParamSpec

from xarray import Dataset

from latsim._version import __version__
from latsim.files.attributes import stamped
from latsim.files.layout import CONVENTIONS, KIND
from latsim.files.versions import version_of

CURVES = ("label",)
"""The option of a picture of curves. Such pictures can be laid over each other."""
COLOURS = ("cmap", "vmin", "vmax")
DERIVED = "derived result"
"""What is left of a result, or has been made of it, if the result's own picture no longer serves."""

_Arguments = ParamSpec("_Arguments")


class Picture(NamedTuple):
    """The functions in `latsim.plots` that draw a Dataset. They are named, so that saving needs no Matplotlib."""

    panels: tuple[str, ...] = ()
    """Each draws on one Axes, as the `plot` of a result does."""
    figure: str = ""
    """This lays out a whole Figure. Without it, the panels stand side by side."""
    options: tuple[str, ...] = ()
    """Those that `latsim plot` may pass."""


PICTURES = {
    "sweep": Picture(("spectrum.plot_spectrum",), options=("quantity", *CURVES, *COLOURS)),
    DERIVED: Picture(("spectrum.draw_largest_variable",), options=("quantity", *CURVES, *COLOURS)),
    "compared sweep": Picture(figure="spectrum.plot_comparison"),
}
"""By the name of each kind. Sweeps are Datasets already, and `registered` adds the others."""
CONVERTERS: dict[type, Callable[..., Dataset]] = {}
"""By the type of each result. Only `registered` adds to it."""


def registered(
    name: str, types: tuple[type, ...], picture: Picture
) -> Callable[[Callable[_Arguments, Dataset]], Callable[_Arguments, Dataset]]:
    """Make results of these types known to `save`, notebooks and `latsim plot`. Their Dataset gets the conventions."""

    def register(convert: Callable[_Arguments, Dataset]) -> Callable[_Arguments, Dataset]:
        @wraps(convert)
        def whole(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Dataset:
            dataset = convert(*arguments, **options)
            versions = {"latsim_version": __version__, "format_version": version_of(dataset)}
            dataset.attrs = {KIND: name} | dataset.attrs | CONVENTIONS | versions
            return stamped(dataset)

        PICTURES[name] = picture
        CONVERTERS.update(dict.fromkeys(types, whole))
        return whole

    return register


def converter_of(result: object) -> Callable[..., Dataset] | None:
    return next((convert for kind, convert in CONVERTERS.items() if isinstance(result, kind)), None)
