"""Every public name has a NumPy-style docstring that is true to its signature. The examples run as doctests."""

import inspect
import re
from types import FunctionType

import pytest
from helpers import ROOT
from numpydoc.docscrape import NumpyDocString

import latsim

REFERENCE = (ROOT / "docs/api.md").read_text(encoding="utf-8")


def public_objects():
    """Each name of latsim, and each method of those that the reference lists."""
    for name in sorted(set(latsim.__all__) - {"__version__"}):
        value = getattr(latsim, name)
        yield name, value
        for attribute, member in vars(value).items() if inspect.isclass(value) else ():
            listed = re.search(rf"`(\w+\.)?{attribute}\(", REFERENCE) and attribute not in latsim.__all__
            if listed and isinstance(member, classmethod | FunctionType):
                yield f"{name}.{attribute}", getattr(value, attribute)


def described(doc, *sections):
    entries = [entry for section in sections for entry in doc[section]]
    assert all(entry.desc or entry.type for entry in entries)
    return [name.strip(" *") for entry in entries for name in entry.name.split(",")]


PUBLIC = dict(public_objects())


@pytest.mark.parametrize("value", PUBLIC.values(), ids=PUBLIC)
def test_a_public_name_is_documented(value):
    doc = NumpyDocString(inspect.cleandoc(value.__doc__ or ""))
    assert doc["Summary"], "it needs a summary"
    assert any(">>>" in line for line in doc["Examples"]), "it needs an example"
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    parameters = [each for each in inspect.signature(value).parameters if each != "self" and not each.startswith("_")]
    if inspect.isclass(value):
        assert set(parameters) <= set(described(doc, "Parameters", "Attributes"))
        assert set(described(doc, "Parameters")) <= set(parameters)
    else:
        assert sorted(described(doc, "Parameters")) == sorted(parameters)
        assert doc["Returns"] or inspect.signature(value).return_annotation is None
