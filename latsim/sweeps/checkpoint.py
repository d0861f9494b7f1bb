"""A file that keeps the finished points of a sweep.

It is a line of JSON that describes the inputs, followed by records that are only ever appended:

    format 1:  first point, count (uint64 each), count results of 25 bytes, CRC-32 of all that (uint32)
    format 2:  first point, count, orders (uint64 each), count `RESULT`s, that many `ORDER`s, CRC-32

Numbers are little-endian. A result of format 1 is a `RESULT` less its absorptance. That format is written wherever it
can hold the sweep. In format 2 a result is the `record` of the sweep's `Quantity`.
Whatever follows the last sound record is the remains of an interrupted write, and is dropped.
"""

import hashlib
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from latsim._locks import open_exclusively
from latsim._version import __version__
from latsim.errors import LatsimError, Status
from latsim.sweeps.collection import Collection
from latsim.sweeps.grid import Grid
from latsim.sweeps.tasks import ORDER, RESULT, Outcome

FORMAT_VERSION = 2
"""Version 2 added damping, the absorptance, amplitudes, the total transmission and the open plane."""
_OPENING = b'{"format": "latsim-checkpoint"'
_CHECK = struct.Struct("<I")
_PLACE = {1: struct.Struct("<QQ"), 2: struct.Struct("<QQQ")}
_FIELDS_OF_1 = ["reflectance", "transmittance", "error_estimate", "status"]
_RESULT_OF_1 = np.dtype([(name, RESULT[name]) for name in _FIELDS_OF_1])


def _fingerprint(summary: str, data: bytes) -> str:
    return f"{summary} (SHA-256 {hashlib.sha256(data).hexdigest()[:16]})"


def _inputs(grid: Grid) -> dict[str, Any]:
    """Each input as a value that is short enough to show."""
    described = [geometry.describe() for geometry in grid.geometries]
    inputs: dict[str, Any] = {"geometries": len(described)}
    for name in dict.fromkeys(name for each in described for name in each):
        text = json.dumps([each.get(name) for each in described])[1:-1]
        inputs[name] = text if len(text) <= 60 else _fingerprint(text[:40] + "...", text.encode())
    for name, axis in grid.axes.items():
        values = axis.astype("<f8").ravel()
        summary = f"{values.size} values from {values[0]:.12g} to {values[-1]:.12g}"
        inputs[name] = float(values[0]) if values.size == 1 else _fingerprint(summary, values.tobytes())
    for name in ("branch", "damping"):
        if inputs.get(name) == 0:  # the same sweep as with none given
            del inputs[name]
    return {**inputs, **grid.quantity.further_inputs(), "method": grid.method.name}


class Checkpoint:
    def __init__(self, path: Path, file: FileIO, grid: Grid) -> None:
        self._name = repr(str(path))
        self._file = file
        self._grid = grid
        self._synced = time.monotonic()
        fits_format_1 = grid.quantity.record == RESULT and not (grid.quantity.has_orders or grid.damped or grid.lossy)
        self._version = 1 if fits_format_1 else FORMAT_VERSION

    def restore(self, found: Collection) -> None:
        """Copy what the file holds into `found`, and leave the file ready for more."""
        inputs = _inputs(self._grid)
        options = vars(self._grid.method)
        self._file.seek(0)
        data = self._file.readall()
        end = data.find(b"\n") + 1
        if not data.startswith(_OPENING[: len(data)]):
            raise LatsimError(f"{self._name} is not a latsim checkpoint, and was left alone. Choose another name.")
        if not end:  # new, or torn before its first line was whole
            versions = {"format_version": self._version, "latsim_version": __version__}
            header = {"format": "latsim-checkpoint", **versions, "inputs": inputs, "options": options}
            self._file.truncate(0)
            self._write(json.dumps(header).encode() + b"\n")
            return
        self._check_header(data[:end], inputs, options)
        place = _PLACE[self._version]
        stored = _RESULT_OF_1 if self._version == 1 else self._grid.quantity.record
        while end + place.size <= len(data):
            first, count, *more = place.unpack_from(data, end)
            order_count = more[0] if more else 0  # format 1 has no orders
            orders_start = end + place.size + count * stored.itemsize
            stop = orders_start + order_count * ORDER.itemsize
            if data[stop : stop + _CHECK.size] != _CHECK.pack(zlib.crc32(data[end:stop])):
                break
            results = np.zeros(count, self._grid.quantity.record)
            results[list(stored.names or ())] = np.frombuffer(data, stored, count, end + place.size)
            results["absorptance"][results["status"] > Status.INACCURATE] = np.nan
            orders = np.frombuffer(data[orders_start:stop], ORDER)
            found.add(range(first, first + count), Outcome(results, orders))
            end = stop + _CHECK.size
        self._file.truncate(end)

    def _check_header(self, line: bytes, inputs: dict[str, Any], options: dict[str, Any]) -> None:
        try:
            header = json.loads(line)
            if header["format_version"] > FORMAT_VERSION:
                raise LatsimError(
                    f"The checkpoint {self._name} has format {header['format_version']}, and this latsim reads up "
                    f"to format {FORMAT_VERSION}. Upgrade latsim."
                )
            # An option that the file does not know is newer than the file, and so has its default there.
            defaults = vars(type(self._grid.method)())
            kept = {**defaults, **header["options"], **header["inputs"]}
            asked = {**options, **inputs}
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            raise LatsimError(f"The first line of the checkpoint {self._name} is damaged. Use a new file.") from None
        differences = [
            f"{name} is {kept.get(name, 'not given')} there and {asked.get(name, 'not given')} here"
            for name in {**kept, **asked}
            if kept.get(name) != asked.get(name)
        ]
        if differences:
            raise LatsimError(
                f"The checkpoint {self._name} is of another sweep: {'; '.join(differences)}. "
                "Repeat that sweep's inputs, or choose another file."
            )

    def add(self, points: range, outcome: Outcome) -> None:
        if self._version == 1:
            record = _PLACE[1].pack(points.start, len(points))
            record += outcome.results[_FIELDS_OF_1].astype(_RESULT_OF_1).tobytes()
        else:
            record = _PLACE[2].pack(points.start, len(points), len(outcome.orders))
            record += outcome.results.tobytes() + outcome.orders.tobytes()
        self._write(record + _CHECK.pack(zlib.crc32(record)))

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() > self._synced + 2:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise LatsimError(
                f"Cannot add to the checkpoint {self._name}: {error.strerror}. What it holds is safe: "
                "make room, and the same call goes on from there."
            ) from error


@contextmanager
def open_checkpoint(path: Path, grid: Grid, found: Collection) -> Iterator[Checkpoint]:
    """The checkpoint at `path`, new or restored into `found`. No other sweep can open it meanwhile."""
    refusal = f"Another sweep is using the checkpoint {str(path)!r}. Wait, or choose another file."
    with open_exclusively(path, refusal) as file:
        checkpoint = Checkpoint(path, file, grid)
        checkpoint.restore(found)
        yield checkpoint
