"""Print pip constraints that hold each requirement in pyproject.toml at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [requirement for extra in project["optional-dependencies"].values() for requirement in extra]

for requirement in project["dependencies"] + extras:
    bounded = re.match(r"(?P<name>[\w.-]+)[^;]*?>= *(?P<version>[\w.]+)", requirement)
    if bounded:
        print(f"{bounded['name']}=={bounded['version']}")
    elif requirement in project["dependencies"]:
        raise SystemExit(f"The dependency {requirement!r} has no lower bound. Give it one with >=.")
