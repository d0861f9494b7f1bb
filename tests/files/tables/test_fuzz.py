"""Whatever is given to `check` as a table, it reads finite values at distinct sites, or raises a `LatsimError`."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_table import COMPLEX, ELASTIC, GRID_U, GRID_X, GRID_Y, HONEYCOMB, REAL, SQUARE, U, X, Y, read

from latsim import LatsimError

ROWS = list(zip(X, Y, U, strict=True))
TEXTS = [
    "x,y,re,im\n" + "".join(f"{x},{y},{u.real},{u.imag}\n" for x, y, u in ROWS),
    "".join(f"{x} {y} 0 {u.real} + {u.imag}im ({u.imag},1)\n" for x, y, u in ROWS),
    "My field\n;x;y;site;|u|;phase\n" + "".join(f"{k};{x};{y};A;1,5;0,{k}\n" for k, (x, y, _) in enumerate(ROWS)),
    "1+2i\t3-4i\t5\n6\t7i\t8+9i\n",
    (Path(__file__).parent / "workspaces/octave.txt").read_text(),
]
PIECES = [
    *',;\t |"#()+-.eij0\n\r\0',
    "\n\n",
    "nan",
    "inf",
    "1e999",
    "1e308",
    "x",
    "u",
    "s",
    "re",
    "-1",
    "9" * 30,
    "\xe9",
]
ARRAYS = [X, Y, U, GRID_X, GRID_Y, GRID_U, GRID_U.T, X[:3], Y[::3], U.real, REAL, COMPLEX, np.stack([U, U], -1)]
ARRAYS += [0, 1j, np.nan, None, "x", [], [[]], [1, [2]], X > 0, X * 1e308, X.astype(str), X.astype(object), range(6)]
ARRAYS += [X.astype("m8[s]"), X.astype(np.uint8), np.ma.masked_less(X, 0), np.rec.fromarrays([X, Y, U], names="x,y,u")]
NAMES = ["x", "y", "u", "s", "X", "Y", "U", "re", "im", "abs", "phase", "ux", "uy", "nx", "pos_x", "pos_y", "", "-", 0]


def some_text(rng):
    text = rng.choice(TEXTS)
    for _ in range(rng.randrange(4)):
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice(["", *PIECES]) + text[place + rng.choice([0, 0, 1, 2, 9, 999]) :]
    return text.encode(rng.choice(["utf-8", "utf-8", "latin-1", "utf-16"]))


def some_arrays(rng):
    named = rng.choice([{"x": X, "y": Y, "u": U}, {"x": X[:3], "y": Y[::3], "u": GRID_U}])
    for _ in range(rng.randrange(4)):
        named[rng.choice(NAMES)] = rng.choice([*ARRAYS, dict(named)])
    columns = {name: array for name, array in named.items() if isinstance(array, np.ndarray) and array.shape == (6,)}
    frame = pd.DataFrame({name: array for name, array in columns.items() if not array.dtype.names})
    return rng.choice([named, named, tuple(named.values()), list(named.values()), frame, rng.choice(ARRAYS)])


def some_options(rng):
    layout = ",".join(map(str, rng.choices(NAMES[:9], k=rng.randrange(2, 6))))
    return {
        "lattice": rng.choice([SQUARE, SQUARE, SQUARE, HONEYCOMB, ELASTIC]),
        "layout": rng.choice([None] * 6 + [layout, "x,y,u", "x,y,re,im"]),
        "coordinates": rng.choice(["auto"] * 4 + ["cells", "positions"]),
        "skip_nan": rng.random() < 0.3,
        "origin": rng.choice([None] * 9 + [(0, 0), (0, 0), rng.choice(ARRAYS)]),
    }


def outcome(table, options):
    try:
        samples = read(table, **options)
    except LatsimError:
        return "refused"
    assert np.isfinite(samples.values).all()
    assert samples.values.shape == (
        len({*zip(samples.x, samples.y, samples.s, strict=True)}),
        options["lattice"].components,
    )
    return "read"


@pytest.mark.parametrize("make", [some_text, some_arrays])
def test_any_table_gives_samples_or_a_refusal(make, tmp_path):
    rng, outcomes = random.Random(0), []
    for _ in range(500):
        if isinstance(table := make(rng), bytes):
            (tmp_path / "table").write_bytes(table)
            table = tmp_path / "table"
        outcomes.append(outcome(table, some_options(rng)))
    assert min(outcomes.count("read"), outcomes.count("refused")) > 30
