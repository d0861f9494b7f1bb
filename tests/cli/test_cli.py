import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
from helpers import cracks, finished, python, weaken_a_bond
from PIL import Image

import latsim
from latsim.cli import app, numbers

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


@pytest.mark.slow
def test_a_closed_pipe_costs_no_file_and_is_no_disagreement(tmp_path):
    line = f"compare {ARRAY} --omega 0.2:1:3000 --beta-deg 0 --method green --method wiener-hopf --json --plot p.png"
    with python("-m", "latsim", *line.split(), cwd=tmp_path) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, (tmp_path / "p.png").exists()) == (141, True)


def test_design_fails_when_no_array_meets_the_target(cli):
    status, out, _ = cli("design --omega 0.1 --beta-deg 0 --spacing 3 --stagger -1:1 --length 1:3 --json")
    assert (status, json.loads(out)["meets_target"]) == (1, False)


@pytest.mark.slow
@pytest.mark.parametrize("line", EXAMPLES)
def test_the_examples_in_the_help_run_and_draw(line, cli):
    if table := re.match(r"check (\S+) (.*?) --(?:plot|tolerance)", line):  # the user's own table has to exist
        assert cli(f"solve {table[2]} --rows 0:4 --output {table[1]}")[0] == 0
    if line.startswith("plot"):  # and so do the saved results
        for name in re.findall(r"\w+\.nc", line):
            assert (
                cli(f"{'solve' if 'field' in name else 'sweep'} {ARRAY} --omega 1 --beta-deg 0 --output {name}")[0] == 0
            )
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
        (f"sweep {ARRAY} --omega 0.1:2:0.01 --beta-deg 0", "COUNT.*not a step.*write 0.1:2:191"),
        (f"sweep {ARRAY} --omega 0.1:0.05:2.5 --beta-deg 0", "COUNT.*not a step.*write 0.1:2.5:49"),
        (f"sweep {ARRAY} --omega 1 --beta-deg 0:30:1", "write 0:30:31"),
        ("sweep --spacing 5 --length 0:20:4 --omega 1 --beta-deg 0", "COUNT.*write 0:20:6"),
        ("sweep --spacing 5 --length 1:1e13 --omega 1 --beta-deg 0", "GB"),
        (f"sweep {ARRAY} --omega 0,1:2:20 --beta-deg 0", "take a point"),
        (f"sweep {ARRAY} --omega 0,5;1,5 --beta-deg 0", "take a point"),
        (f"solve {ARRAY} --omega 1,5 --beta-deg 0", "as in 1.5"),
        (f"dips {ARRAY} --beta-deg 0 --below 0,5", "as in 0.5"),
        (f"solve {ARRAY} --omega 1 --beta-deg pi/4", "degrees.* 45"),
        (f"scattering {ARRAY} --omega 1 --floquet-phase pi/0", "must be a number"),
        (f"geometry {ARRAY} --columns 5:-5", "--columns .*rising order"),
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
        ('```json\n/* two\nlines */ {"spacing": 1,}\n```', "line 3"),
        ('{"pinned": [[0, 0],]}', "Remove the comma"),
        ("{'spacing': 1}", "double quotes"),
        ('{"spacing": 1', "ends before"),
        ("", "empty"),
        ("// to do", "empty, but for comments"),
        ('{"spacing // of rows": 1}', "no key 'spacing // of rows'"),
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


@pytest.mark.parametrize(
    ("name", "text", "expected", "words"),
    [
        ("length", "1:4", [1, 2, 3, 4], ""),
        ("stagger", "1:-1", [1, 0, -1], ""),
        ("floquet_phase", "-pi:pi:3", [-np.pi, 0, np.pi], ""),
        ("floquet_phase", "pi/2,-3pi/4,0.5*π", [np.pi / 2, -0.75 * np.pi, np.pi / 2], ""),
        ("omega", "2:0.5:4", [2, 1.5, 1, 0.5], ""),
        ("omega", "0.1:0.01:2", [0.1, 0.01], "write 0.1:2:191"),
        ("beta_deg", "-4:1:4", np.linspace(-4, 1, 4), "write -4:4:9"),
        ("omega", "1,5", [1, 5], "as in 1.5"),
        ("temperature", "0,5", [0, 5], "as in 0.5"),
        ("omega", "0,5,1,2", [0, 5, 1, 2], "as in 0.5,1.2"),
        ("omega", "1.0,2", [1, 2], ""),
        ("length", "1,5", [1, 5], ""),
        ("length", "1,000", [1, 0], "write 1000"),
    ],
)
def test_lists_and_ranges_keep_their_meaning_with_a_note_where_another_is_likely(name, text, expected, words, capsys):
    assert numbers.values(name, text) == pytest.approx(expected, abs=1e-15)
    said = capsys.readouterr().err
    assert (words in said, bool(said)) == (True, bool(words))


@pytest.mark.parametrize(
    "text",
    [
        '// a "heavy" site\n{"spacing": 1, /* x, y */ "masses": [[[0, 0], 3]]}  # of 3',
        '```json\r\n{"spacing": 1, "masses": [[[0, 0], 3]]}\r\n```\r\n',
        '{"spacing":\xa01, "masses": [[[\u22121, 0], 3]]}',
    ],
)
def test_a_file_of_defects_may_have_comments_or_be_pasted(text, cli):
    Path("d.json").write_bytes(text.encode())
    out = cli("solve --defects d.json --omega 1 --beta-deg 0 --json")[1]
    assert json.loads(out)["transmittance"] == pytest.approx(3 / 7)


def test_a_file_of_defects_is_swept_over_spacing_and_stagger(cli):
    Path("d.json").write_text('{"spacing": 2, "masses": [[[0, 0], 3], [[4, 3], 2]]}')
    status, out, err = cli("sweep --defects d.json --spacing 2:3 --stagger 0,1 --omega 1.1 --beta-deg 5 --json")
    arrays = [latsim.DefectArray(spacing=n, stagger=m, masses={(0, 0): 3, (4, 3): 2}) for n in (2, 3) for m in (0, 1)]
    expected = [latsim.solve(array, latsim.PlaneWave(1.1, beta_deg=5)).transmittance for array in arrays]
    assert (status, "place of the file's 2" in err) == (0, True)
    assert json.loads(out)["transmittance"] == pytest.approx(expected)
    assert "given twice" in cli("solve --defects d.json --spacing 3 --omega 1 --beta-deg 0")[2]


def test_a_sweep_that_solves_no_point_fails_unless_none_has_a_wave(cli, monkeypatch):
    status, _, err = cli(f"sweep {ARRAY} --omega 2.85,2.9 --beta-deg 0")
    assert (status, "no point has a wave" in err) == (0, True)
    monkeypatch.setattr("latsim.methods.strip.base.StripSolver.spectrum", lambda *_: 1 / 0)
    status, out, err = cli(f"sweep {ARRAY} --omega 0.5,0.6 --beta-deg 0 --method green --output r.csv")
    assert (status, out.count("failed"), "no point was solved" in err, Path("r.csv").exists()) == (1, 2, True, True)


@pytest.mark.parametrize("line", ["geometry", "solve --omega 1 --beta-deg 0"])
def test_columns_set_the_window(line, cli, monkeypatch):
    limits = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, path, **_: (limits.append(figure.axes[0].get_xlim()), path.touch()),
    )
    assert cli(f"{line} {ARRAY} --columns -30:7 --plot p.png")[0] == 0
    assert limits == [(-30.5, 7.5)]


@pytest.mark.parametrize("line", ["dips --beta-deg 0", "scattering --omega 1", "conductance"])
def test_the_studies_pass_on_their_method(line, cli):
    status, _, err = cli(f"{line} --spacing 2 --length inf --method green")
    assert (status, "--method green needs a finite number" in err) == (2, True)


def test_dips_marks_a_resonance_that_is_unresolved(cli, monkeypatch):
    dip = latsim.find_dips(cracks(), beta_deg=0, band=(0.7, 0.8))[0]
    doubtful = replace(dip, resonance=replace(dip.resonance, resolved=False))
    monkeypatch.setattr(latsim, "find_dips", lambda *_, **__: [dip, doubtful, replace(dip, resonance=None)])
    line = f"dips {ARRAY} --beta-deg 0"
    assert [row.endswith("unresolved") for row in cli(line)[1].splitlines()[1:4]] == [False, True, False]
    assert [each["resolved"] for each in json.loads(cli(f"{line} --json")[1])["dips"]] == [True, False, None]


def test_animate_runs_until_the_wave_has_left_and_says_if_frames_are_too_far_apart(cli, monkeypatch):
    runs = []
    monkeypatch.setattr(latsim.Simulation, "animate", lambda run, *_, **__: runs.append(run))
    status, _, err = cli(f"animate {ARRAY} --omega 0.76 --beta-deg 0 --frames 10")
    assert (status, "seem to run backward" in err) == (0, True)
    assert runs[0].energy[-1] < 1e-3 * runs[0].energy.max()


@pytest.mark.parametrize("setting", [ARRAY, "--guide-width 4 --length 2"])
def test_animate_pushes_a_site_of_an_array_or_a_guide(setting, cli, monkeypatch):
    runs = []
    monkeypatch.setattr(latsim.Simulation, "animate", lambda run, *_, **__: runs.append(run))
    line = f"animate {setting} --omega 1.2 --force-site 0,1 --duration 3 --frames 2"
    assert cli(line)[0] == 0
    assert runs[0].source == latsim.PointForce(1.2, site=(0, 1))
    assert "one of --theta-deg and --force-site" in cli(f"{line} --theta-deg 30")[2]
