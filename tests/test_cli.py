import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray
from helpers import cracks, finished, python, weaken_a_bond
from PIL import Image

import latsim
from latsim.cli import app

ARRAY = "--spacing 5 --stagger -2 --length 5"
EXAMPLES = [
    line.strip()
    for command in app.registered_commands
    for line in re.findall(r"latsim (.* --.*)", command.callback.__doc__)
]


def test_solve_prints_json_and_takes_negative_values(cli):
    status, out, _ = cli(f"solve {ARRAY} --omega 1.3 --beta-deg -20 --json --output one.nc")
    expected, found = latsim.solve(cracks(stagger=-2), latsim.PlaneWave(1.3, beta_deg=-20)), json.loads(out)
    assert (status, found["transmittance"]) == (0, expected.transmittance)
    assert complex(*found["orders"][0]["amplitude"]) == expected.orders[0].amplitude
    with xarray.open_dataset("one.nc") as stored:
        assert stored.transmittance == expected.transmittance


def test_sweep_takes_ranges_and_lists_of_waves_and_geometries(cli):
    line = "sweep --spacing 5 --stagger -1:1:3 --length 4,inf --omega 1,2.9 --theta-deg -30:30:2"
    assert cli(f"{line} --output r.csv --checkpoint c")[0] == 0
    with Path("r.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["ok", "ok", "outside-band", "outside-band"] * 6
    assert json.loads(cli(f"{line} --json")[1])["transmittance"][:3] == [
        *(float(row["transmittance"]) for row in rows[:2]),
        None,
    ]


@pytest.mark.parametrize("omega", ["1.3", "0.5:2.9:4"])
def test_compare_fails_when_methods_differ(omega, cli, monkeypatch):
    line = f"compare {ARRAY} --omega {omega} --beta-deg 10"
    assert cli(line)[0] == 0
    weaken_a_bond(monkeypatch)
    status, out, _ = cli(line)
    assert (status, "DIFFER" in out) == (1, True)
    assert not latsim.compare(cracks(), latsim.PlaneWave(1.3, beta_deg=10)).agree


def test_results_that_cannot_be_saved_are_printed_whole(cli, monkeypatch):
    def no_room(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", no_room)
    status, out, err = cli(f"sweep {ARRAY} --omega 0.2:1:60 --beta-deg 0 --output r.csv")
    assert (status, out.count(" ok"), "No space left" in err, list(Path().iterdir())) == (2, 60, True, [])


def test_a_closed_pipe_costs_no_file_and_is_no_disagreement(tmp_path):
    line = f"compare {ARRAY} --omega 0.2:1:3000 --beta-deg 0 --method green --method wiener-hopf --json --plot p.png"
    with python("-m", "latsim", *line.split(), cwd=tmp_path) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, (tmp_path / "p.png").exists()) == (141, True)


def test_design_fails_when_no_array_meets_the_target(cli):
    status, out, _ = cli("design --omega 0.1 --beta-deg 0 --spacing 3 --stagger -1:1 --length 1:3 --json")
    assert (status, json.loads(out)["meets_target"]) == (1, False)


@pytest.mark.parametrize("line", EXAMPLES)
def test_the_examples_in_the_help_run_and_draw(line, cli):
    status, _, err = cli(line)
    assert (status, "error" in err) == (0, False)
    for name in re.findall(r"\S+\.(?:png|gif)", line):
        with Image.open(name) as image:
            assert np.asarray(image.convert("L")).std() > 10


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve --spacing 5.5 --length 5 --omega 1 --beta-deg 0", "whole number"),
        ("solve --spacing 5 --omega 1 --beta-deg 0", "--length is missing"),
        (f"solve {ARRAY} --omega nan --beta-deg 0", "finite"),
        (f"solve {ARRAY} --omega 1", "--theta-deg and --beta-deg, got neither"),
        (f"solve {ARRAY} --omega 0.1:1:5 --beta-deg 0", "Only sweep and compare"),
        (f"solve {ARRAY} --omega 2.7 --beta-deg 0", "2.3199"),
        (f"compare {ARRAY} --omega 2.7 --beta-deg 0", "2.3199"),
        (f"solve {ARRAY} --omega 1 --duct-mode 0", "--length inf"),
        (f"solve {ARRAY} --omega 1 --beta-deg 0 --thickness 9", "--method absorbing"),
        ("solve --spacing 5 --length 1e12 --omega 1 --beta-deg 0 --method modal", "--method wiener-hopf"),
        (f"sweep {ARRAY} --omega 0.1:1 --beta-deg 0", "START:STOP:COUNT"),
        (f"sweep {ARRAY} --omega 0.1:1:0 --beta-deg 0", "COUNT"),
        (f"sweep {ARRAY} --omega 0.1:1:1e13 --beta-deg 0", "GB"),
        (f"sweep {ARRAY} --omega 0.1:1:5 --beta-deg 0 --plot no/p.png", "no folder"),
        ("sweep --spacing 1:9:9 --length 5 --omega 0.1:1:9 --beta-deg 0:9:9 --plot p.png", "dimensions"),
        ("solve --defects none.json --omega 1 --beta-deg 0", "Cannot read"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(line, words, cli):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert re.fullmatch(rf"error: .*{words}.*\n", err)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_defects_is_read_however_it_was_saved(encoding, cli):
    Path("d.json").write_text('{"spacing": 1,\r\n "masses": [[[0, 0], 3]]}', encoding=encoding)
    out = cli("solve --defects d.json --omega 1 --beta-deg 0 --json")[1]
    assert json.loads(out)["transmittance"] == pytest.approx(3 / 7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"spacing": 1, "mass": []}', "no key 'mass'"),
        ('{"spacing": 1, "masses": [[[0, 0], 3], [[0, 0], 4]]}', "twice"),
        ('{"spacing": 1, "pinned": [[0, 0]], "pinned": []}', "twice"),
        ('{"spacing": 1, "bonds": [[0, 0, 1, 0, 0]]}', "stiffness"),
        ('{"spacing": 1,}', "line 1"),
    ],
)
def test_a_faulty_file_of_defects_is_refused(text, words, cli):
    Path("d.json").write_text(text)
    status, _, err = cli("geometry --defects d.json")
    assert (status, words in err) == (2, True)


@pytest.mark.parametrize("command", ["", "solve", "sweep"])
def test_help_shows_examples_and_imports_no_numerics(command):
    status, out, err = finished(python("-X", "importtime", "-m", "latsim", *command.split(), "--help"))
    assert (status, "Examples:" in out) == (0, True)
    assert not re.search(r"\| +(numba|scipy|numpy)\b", err)
