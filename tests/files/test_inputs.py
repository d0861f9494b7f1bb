"""The files of defects and of lattices: a slip is named with its place, and no input ends in another exception."""

import json
import random

import couplings
import numpy as np
import pytest
from helpers import ROOT

from latsim import DefectArray, LatsimError, Lattice
from latsim.cli.geometries import GeometryFlags
from latsim.files.inputs import read_lattice

SLIPS = {
    '{\n"spacing": 1,\n\n}': "line 2, column 13.*trailing comma",
    '{"pinned": [[0, 0], // the last\n]}': "line 1, column 19.*trailing comma",
    '{"spacing": 1},': "trailing comma",
    '{"spacing": 1,, "stagger": 1}': "nothing before it",
    '{"spacing": 1\n"stagger": 1}': "line 2.*comma is missing",
    '{"pinned": [[0 0]]}': "comma is missing",
    '{"pinned": [[0, 0; 1, 1]]}': "semicolons",
    '{"pinned": [[0, 0}': "does not match",
    "{spacing: 1}": "in double quotes",
    '{"spacing" = 1}': "a colon",
    '{"lattice": "square}': "no closing quote",
    '{"masses": [[[0, 0], .5]]}': "a digit on each side",
    '{"masses": [[[0, 0], 1/2]]}': "no arithmetic",
    '{"masses": [[[0, 0], 1 + 0.1im]]}': "complex number in quotes",
    '{"lines": [{"kind": "Crack", "length": inf}]}': 'as "inf"',
    '{"lattice": {"name": "square", "in_plane": True}}': "true, false and null",
    '{"spacing": 1, "masses": [[[0, 0], 2], [[1, 0], 1,5]]}': r"but has \[\[1, 0\], 1, 5\]",
    '{"spacing": 1, "lines": [{"kind": "Crack", "length": 1, "length": 2}]}': "'length' is given twice, as 1 and as 2",
    '{"spacing": 1, "lattice": {"name": "square", "mass": 1, "mass": 2}}': "'mass' is given twice",
    '{"spacing": 1, "grounds": [[[0, 0], 1], [0, 0, 1]]}': r'entry 2 of "grounds".*\[\[x, y\], stiffness\]',
    '{"spacing": 1, "grounds": [[[0, 0], [[1, 0], [0, 1]]]]}': 'entry 1 of "grounds": each part of the stiffness',
    '{"spacing": 3, "bonds": [[[0, 0], [1, 1], [[1, "a"], [0, 1]]]]}': 'entry 1 of "bonds": the stiffness "a"',
    '{"spacing": 3, "bonds": [[[0, 0], [1, 1], [[1, 0], [0]]]]}': 'entry 1 of "bonds".*not square',
    '{"spacing": 3, "bonds": [[[0, 0], [1, 1], [[1, 0], [0, 1]]]]}': "2 rows, but a site of this lattice has 1",
    '{"spacing": 3, "bonds": [[[0, 0], [1, 1], -9]]}': "unstable",
    '{"spacing": 1, "lattice": "square ground=0,5"}': "ground",
    '{"spacing": 1, "format_version": 4}': "reads up to format 3",
    '{"spacing": ' + "1" * 5000 + "}": "spacing must be a finite number",
}


def read_defects(path):
    return GeometryFlags(defects=path).one()


@pytest.mark.parametrize(("text", "message"), SLIPS.items(), ids=SLIPS.values())
def test_a_slip_is_named(text, message, tmp_path):
    (path := tmp_path / "defects.json").write_text(text)
    with pytest.raises(LatsimError, match=message):
        read_defects(path)


def test_the_stored_files_with_any_coupling():
    bonds = {
        ((1, 0), (4, 3)): 0.5,
        ((0, 1), (2, 2)): -0.0625,
        ((3, 1), (4, 1)): [[1, 0.25], [0.25, 2 - 0.5j]],
        ((-2, 1), (-1, 3)): np.diag([0.5 - 0.25j, 0.5]),
    }
    grounds = {(0, 1): 0, (2, 1): 0.75 - 0.125j}
    lattice = Lattice.triangular(in_plane=True, ground=0.25)
    array = DefectArray(spacing=4, stagger=1, bonds=bonds, grounds=grounds, lattice=lattice)
    assert read_defects(ROOT / "tests/stored/defects-format-3.json") == array

    # At k = (pi / 2, 0), m omega^2 is the ground, plus twice an eigenvalue of the matrix, plus four times -1/8.
    lattice = read_lattice(str(ROOT / "tests/stored/lattice-format-2.json"))
    assert lattice.frequencies(np.pi / 2, 0) ** 2 == pytest.approx([0.75, 1.25, 2])


@pytest.mark.parametrize("setting", couplings.SETTINGS)
@pytest.mark.parametrize("lattice", ["grounded-honeycomb", "three"])
def test_what_describe_gives_is_a_file(setting, lattice, tmp_path):
    geometry = couplings.geometry(setting, lattice, lossy=True)
    (path := tmp_path / "defects.json").write_text(json.dumps(geometry.describe()))
    assert read_defects(path) == geometry


def test_a_name_takes_a_ground_and_a_negative_spring():
    assert read_lattice("honeycomb:ground=0.3,0.1") == Lattice.honeycomb(ground=(0.3, 0.1))
    assert read_lattice("square diagonal=-0.1").frequencies(np.pi, 0) ** 2 == pytest.approx([4 - 0.8])


ODD = [
    None,
    True,
    0,
    -1,
    2,
    0.5,
    1e-320,
    1e308,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "inf",
    "1+2j",
    "square",
    [],
    {},
]
PIECES = [*'{}[],:"\\\n -.e0', "//", "/*", "\0", "\ud800", "NaN"]


def mutated(value, rng):
    """With one part replaced, wrapped, repeated or dropped."""
    if not isinstance(value, list | dict) or not value or rng.random() < 0.15:
        return rng.choice([rng.choice(ODD), rng.choice(ODD), [value], [value, value], {"name": value}])
    changed = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del changed[key]
    else:
        changed[key] = mutated(value[key], rng)
    return changed


def fuzzed(sample, rng):
    content = json.loads(sample)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 3])):
        content = mutated(content, rng)
    text = json.dumps(content)
    if rng.random() < 0.25:
        place = rng.randrange(len(text))
        text = text[:place] + rng.choice(PIECES) + text[place + rng.randrange(3) :]
    return text.encode(errors="surrogatepass")


SAMPLES = {path.name: path.read_text() for path in sorted((ROOT / "tests/stored").glob("*format-*.json"))}
SAMPLES["lattice-by-name.json"] = (
    '{"name": "square", "stiffness": [1, 2], "diagonal": 0.5, "mass": 2, "in_plane": true}'
)


@pytest.mark.parametrize("name", SAMPLES)
def test_any_file_gives_a_result_or_a_refusal(name, tmp_path):
    rng, path, outcomes = random.Random(name), tmp_path / name, set()
    for _ in range(150):
        path.write_bytes(fuzzed(SAMPLES[name], rng))
        try:
            result = read_lattice(str(path)) if name.startswith("lattice") else read_defects(path)
        except LatsimError as error:
            outcomes.add("refused with its name" if name in str(error) else str(error))
        else:
            json.dumps(result.describe(), allow_nan=False)
            outcomes.add("read")
    assert outcomes == {"read", "refused with its name"}
