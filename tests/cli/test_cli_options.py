"""No option is dropped, and what `--json` prints is JSON."""

import json
import math

import numpy as np
import pandas
import pytest
import typer

import latsim
from latsim.cli import app
from latsim.cli.printing import print_json

COMMANDS = typer.main.get_command(app).commands
ARRAY = "--spacing 2 --length 2"
WAVE = "--omega 1.3 --beta-deg 20"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_of_one_value_is_refused_if_it_is_repeated(name):
    command = COMMANDS[name]
    options = [each for each in command.params if each.param_type_name == "option" and not each.is_flag]
    files = ["file"] * (name in ("check", "plot"))
    for option in options:
        arguments = [*files, option.opts[0], "300", f"{option.opts[-1]}=400"]
        if option.multiple:
            assert list(command.make_context(name, arguments).params[option.name]) == ["300", "400"]
        else:
            with pytest.raises(latsim.LatsimError, match=f"{option.opts[-1]} is given 2 times"):
                command.make_context(name, arguments)


def test_a_repeated_option_ends_the_program_and_a_repeated_switch_does_not(cli):
    assert cli(f"sweep {ARRAY} --length 8 {WAVE}")[0] == 2
    assert cli(f"sweep {ARRAY} --length 8 --help")[0] == 0
    assert cli(f"sweep {ARRAY} {WAVE} --json --json")[0] == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"solve {ARRAY} {WAVE} --periods 2 --output r.nc", "--periods"),
        (f"solve {ARRAY} {WAVE} --periods 2 --rows 0:3 --plot r.png", "--periods"),
        ("geometry --spacing 0 --stagger 5 --length 2 --periods 2 --columns 0:3", "--periods"),
        ("geometry --spacing 0 --stagger 5 --length 2 --periods 2 --output r.nc", "--periods"),
        ("geometry --width 4 --periods 2", "--periods"),
        (f"animate {ARRAY} {WAVE} --duration 5 --pixels 300 --output r.nc", "--pixels"),
        (f"animate {ARRAY} {WAVE} --duration 5 --columns 0:3 --output r.nc", "--columns"),
    ],
)
def test_an_option_that_has_no_effect_is_named(line, words, cli):
    status, _, err = cli(line)
    assert (status, f"{words} has no effect" in err) == (0, True)


@pytest.mark.parametrize("line", [f"scattering {ARRAY} --omega 1 --floquet-phase=", "geometry --width 4 --length="])
def test_an_empty_value_is_refused(line, cli):
    status, _, err = cli(line)
    assert (status, "must be a number" in err) == (2, True)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_what_is_not_finite_is_printed_as_json(capsys):
    print_json(real=np.array([math.nan, -math.inf]), complex=[complex(math.nan, 0), complex(1, math.inf)])
    printed = strict(capsys.readouterr().out)
    assert (printed["real"], printed["complex"]) == ([None, "-inf"], [[None, None], [1, "inf"]])


def test_a_missing_displacement_is_missing_in_both_parts(cli):
    out = cli("sweep --count 1 --length 4 --omega 2 --theta-deg 45 --probe 0,0 --json --output r.csv")[1]
    assert strict(out)["u(0,0)"] == [[None, None]]
    assert pandas.read_csv("r.csv")[["field_real", "field_imag"]].isna().all(axis=None)
    assert np.isnan(latsim.load("r.csv").field.imag).all()
