"""What has been released keeps working: no name, argument or flag of `stored/interface.json` may go."""

import inspect
import json

import typer
from helpers import ROOT

import latsim
from latsim.cli import app


def interface():
    """The positional and keyword arguments of each name, and the flags of each command."""
    found = {}
    for name in latsim.__all__:
        value = getattr(latsim, name)
        takes_arguments = callable(value) and not (inspect.isclass(value) and issubclass(value, Exception))
        parameters = inspect.signature(value).parameters.values() if takes_arguments else []
        found[name] = [
            each.name if each.kind == each.KEYWORD_ONLY else f"{place}:{each.name}"
            for place, each in enumerate(parameters)
            if not each.name.startswith("_")
        ]
    for name, command in typer.main.get_command(app).commands.items():
        found[f"latsim {name}"] = [flag for option in command.params for flag in option.opts]
    return found


def test_nothing_released_has_gone():
    today = interface()
    for name, released in json.loads((ROOT / "tests/stored/interface.json").read_text()).items():
        assert set(released) <= set(today[name]), name
