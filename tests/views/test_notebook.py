"""What a notebook shows: a short table for each result, with its warnings, and bars."""

import dataclasses
import math
import pickle
import sys
import threading
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import cracks

import latsim
from latsim._progress import reporting
from latsim.views.saving import as_dataset

WAVE = latsim.PlaneWave(1.3, beta_deg=20)
ALONE = latsim.Plane(lines=[latsim.Crack(3)])
GUIDE = latsim.Waveguide(width=2, masses={(0, 0): 3})
THIN = latsim.Absorbing(thickness=4)


def parsed(result):
    return ElementTree.fromstring(result._repr_html_())


def text_of(result):
    return " | ".join(parsed(result).itertext())


def conjugated():
    x, y = np.meshgrid(range(-8, 8), range(5))
    return latsim.check((x, y, latsim.solve(cracks(), WAVE).field(x, y).conj()), cracks(), WAVE)


def dips():
    return latsim.find_dips(cracks(), band=(0.75, 0.76), beta_deg=0)


def blocked(omega=0.7567):
    return latsim.design(omega, beta_deg=0, spacing=5, stagger=2, length=5)


def pushed():
    return latsim.solve(ALONE, latsim.PointForce(1.0, site=(2, 2)))


SHOWN = {
    "Solution": (lambda: latsim.solve(cracks(), WAVE), "transmittance", ".12g"),
    "Order": (lambda: latsim.solve(cracks(), WAVE).orders[0], "efficiency", ".12g"),
    "PlaneSolution": (pushed, "radiated_power", ".12g"),
    "FarWave": (lambda: pushed().far_waves(40)[0], "amplitude", ".6g"),
    "Comparison": (lambda: latsim.compare(cracks(), WAVE, ["modal", "green"]), "digits", "d"),
    "Difference": (lambda: latsim.compare(cracks(), WAVE, ["modal", "green"]).differences[0], "allowed", ".1e"),
    "ScatteringMatrix": (lambda: latsim.scattering_matrix(GUIDE, 1.5), "total_transmission", ".12g"),
    "Channel": (lambda: latsim.scattering_matrix(GUIDE, 1.5).incoming[0], "kx", ".6g"),
    "Conductance": (lambda: latsim.thermal_conductance(GUIDE, 1.0, tolerance=0.1), "fraction", ".6g"),
    "Design": (blocked, "target", "g"),
    "Candidate": (lambda: blocked()[0], "transmittance", ".12g"),
    "Dip": (lambda: dips()[0], "width", ".6g"),
    "Resonance": (lambda: dips()[0].resonance, "quality", ".6g"),
    "Mode": (lambda: latsim.guided_modes(GUIDE, 1.5)[0], "flux", ".6g"),
    "Diagnosis": (lambda: conjugated().diagnosis, "largest_error", ".1e"),
    "Simulation": (lambda: latsim.simulate(GUIDE, latsim.PointForce(1.5), steps=9, layers=4), "dt", ".6g"),
    "PlaneSimulation": (lambda: latsim.simulate(ALONE, latsim.PointForce(1.5), steps=9, layers=4), "dt", ".6g"),
    "CrackArray": (lambda: cracks(length=math.inf), "length", ""),
    "DefectArray": (lambda: latsim.DefectArray(spacing=17, pinned=[(0, 0)]), "spacing", "d"),
    "Waveguide": (lambda: GUIDE, "walls", ""),
    "Plane": (lambda: ALONE, "lattice", ""),
    "Lattice": (latsim.Lattice.honeycomb, "highest_frequency", ".6g"),
}


@pytest.mark.parametrize("name", SHOWN)
def test_a_sound_result_is_a_short_table_of_its_own_numbers_with_no_warning(name):
    make, attribute, form = SHOWN[name]
    result = make()
    assert type(result).__name__ == name
    assert format(getattr(result, attribute), form) in text_of(result)
    assert "Warning" not in text_of(result)
    assert 0 < len(parsed(result).findall(".//tr")) < 25


def test_every_public_class_has_a_table_unless_it_is_an_input_that_prints_as_typed():
    inputs = {"Crack", "RigidLine", "PlaneWave", "DuctMode", "GuidedMode", "PointForce", "WavePacket"}
    classes = {name for name in latsim.__all__ if isinstance(getattr(latsim, name), type)}
    results = {name for name in classes if not issubclass(getattr(latsim, name), Exception | latsim.Method)}
    assert results - inputs - {"Geometry", "Matrices", "WienerHopfKernel"} == {*SHOWN, "Check"}


@pytest.mark.parametrize(
    "make",
    [
        lambda: latsim.solve(cracks(), WAVE, THIN),
        lambda: latsim.solve(ALONE, latsim.PlaneWave(1.3, theta_deg=40), THIN),
        lambda: latsim.scattering_matrix(cracks(), 1.3, method=THIN),
        lambda: latsim.thermal_conductance(GUIDE, 1.0, method=THIN, tolerance=0.01),
        lambda: latsim.simulate(GUIDE, latsim.PointForce(1.5), layers=0),
        lambda: latsim.simulate(ALONE, latsim.PointForce(1.5), layers=0, extent=3),
    ],
)
def test_a_result_that_came_with_a_warning_shows_it_and_so_does_its_file(make):
    with pytest.warns(latsim.AccuracyWarning) as caught:
        result = make()
    assert caught[0].filename == __file__
    assert "Warning:" in text_of(result)
    if hasattr(result, "warnings"):
        assert result.warnings == tuple(str(each.message) for each in caught)
        assert result.warnings[0] in text_of(result)
        assert result.warnings[0] in as_dataset(result).attrs["warnings"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (conjugated, "does not match"),
        (lambda: blocked(0.3), "None of the 1 arrays"),
        (lambda: dataclasses.replace(blocked()[0], confirmed=False), "does not confirm"),
        (lambda: latsim.compare(cracks(), WAVE, [THIN, "green"]), "NOTHING IS CONFIRMED"),
        (lambda: latsim.Difference("modal", "green", 0.1, 1e-12), "differ by more"),
        (lambda: latsim.Dip(1, 0, 0.1, latsim.Resonance(1 - 0.1j, 0.2, resolved=False)), "not resolved"),
    ],
)
def test_a_verdict_against_a_result_is_a_warning(make, words):
    (first, *_) = (element for element in parsed(make()) if element.findtext("b") == "Warning:")
    assert words in "".join(first.itertext())


def test_a_users_text_stays_text():
    name = '<script>alert("$x$")</script> & co'
    result = dataclasses.replace(conjugated(), notes=(name,), method=name)
    assert text_of(result).count(name) == 2
    assert name in text_of(latsim.Difference(name, "green", 0, 1))


def test_long_lists_are_cut_short_and_say_so():
    modes = latsim.strip_modes(cracks(spacing=40), 1.0, 0.1)
    assert (len(parsed(modes).findall(".//tbody/tr")), "68 more" in text_of(modes)) == (13, True)
    assert pickle.loads(pickle.dumps(modes)) == modes == tuple(modes)
    pins = latsim.DefectArray(spacing=1, pinned=[(x, 0) for x in range(100)])
    assert len(text_of(latsim.solve(pins, latsim.PlaneWave(1.0, beta_deg=0)))) < 600
    assert "Dips: 1" in text_of(dips())
    assert "Resonances: 0" in text_of(latsim.find_resonances(cracks(), band=(0.1, 0.11), beta_deg=0))


@pytest.fixture
def notebook(monkeypatch):
    """A stand-in for a kernel. It has the `drawings` of the bars, and sets `shown` when the first appears."""
    kernel = SimpleNamespace(drawings=[], shown=threading.Event())

    def display(content, *, raw, display_id):
        kernel.shown.set()
        return SimpleNamespace(update=lambda content, raw: kernel.drawings.append(content["text/html"]))

    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=kernel), display=display)
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setitem(sys.modules, "IPython.display", ipython)
    return kernel


def test_bars_share_one_output_and_need_no_widgets(notebook, capsys):
    with reporting(True, "a < b") as outer:
        with reporting(None, "Inner") as inner:
            inner(1, 4)
        outer(8, 8)
    assert '<div>Inner <progress max="100" value="25">' in notebook.drawings[1]
    assert notebook.drawings[-1] == '<div>a &lt; b <progress max="100" value="100"></progress> 100%</div>'
    assert capsys.readouterr() == ("", "")


def test_short_work_shows_no_bar(notebook, monkeypatch):
    monkeypatch.setattr("latsim._progress._PATIENCE", 1000)
    latsim.sweep(cracks(), omega=1, beta_deg=0)
    assert not notebook.shown.is_set()


@pytest.mark.parametrize(
    "work",
    [
        lambda: latsim.sweep(cracks(), omega=1, beta_deg=0),
        lambda: latsim.adaptive_sweep(cracks(), band=(0.5, 0.51), beta_deg=0),
        lambda: latsim.find_resonances(cracks(), band=(0.5, 0.51), beta_deg=0),
        *(SHOWN[name][0] for name in ("Dip", "Comparison", "Conductance", "Design", "Simulation", "Diagnosis")),
    ],
)
def test_long_work_shows_a_bar_unasked_which_then_goes(work, notebook, monkeypatch):
    at_once = SimpleNamespace(cancel=lambda: None, join=lambda: None)
    monkeypatch.setattr(threading, "Timer", lambda delay, show: SimpleNamespace(start=show, **vars(at_once)))
    work()
    assert ("<progress" in notebook.drawings[0], notebook.drawings[-1]) == (True, "")
