"""The reference tables, which README.md in this folder describes."""

import csv
import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent

Record = dict[str, Any]


def records(name: str, folder: Path = FOLDER) -> list[Record]:
    """The entries of one reference file."""
    with (folder / name).open(encoding="utf-8") as file:
        return list(json.load(file) if name.endswith(".json") else csv.DictReader(file))


def in_order(orders: list[Record]) -> list[Record]:
    """The orders of `fields.json`: the reflected ones and then the transmitted, each by ky."""
    return sorted(orders, key=lambda each: (each["side"], round(each["ky"], 9), each["kx"]))
