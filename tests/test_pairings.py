"""Each pairing of lattice, setting, wave, method and study works, or is refused with a reason and a way forward.

The rules for what must work are stated here, and ask latsim nothing. Every refusal is tried on every lattice. Work that
is slow off the unit square lattice is shared out among the others, unless the slow tests run.
"""

import dataclasses
import itertools
import math
import re
import zlib
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest
from helpers import SLOW_TESTS, site_of

import latsim
from latsim import Crack, CrackArray, DefectArray, Lattice, Plane, RigidLine, Waveguide

LATTICES = {
    "square": Lattice.square(),
    "triangular": Lattice.triangular(),
    "honeycomb": Lattice.honeycomb(),
    "in-plane": Lattice.triangular(in_plane=True),
}
METHODS = {
    "auto": latsim.Auto(tolerance=1e-3),
    "wiener-hopf": latsim.WienerHopf(),
    "green": latsim.Green(),
    "modal": latsim.Modal(),
    "absorbing": latsim.Absorbing(tolerance=1e-3),
    "time-domain": latsim.TimeDomain(tolerance=1e-2),
}
OMEGA, DAMPING, PHASE = 0.9, 0.05, 0.3
BAND = (0.89, 0.91)
CELLS = np.arange(-3, 3), 1


class Setting(NamedTuple):
    make: object
    waves: set[str]
    """Those that it has a place for."""
    endless: bool = False
    lossy: bool = False


def with_loss(kind, lattice, **sizes):
    return kind(masses={site_of(lattice, 0, 1, 0): 1.5 + 0.3j}, lattice=lattice, **sizes)


def guide(length):
    return partial(Waveguide, width=3, walls="free", lines=[Crack(length, tip=(0, 1))])


SETTINGS = {
    "cracks": Setting(partial(CrackArray, spacing=2, stagger=1, length=2), {"plane"}),
    "endless cracks": Setting(partial(CrackArray, spacing=2, stagger=1, length=math.inf), {"plane", "duct"}, True),
    "collinear": Setting(partial(CrackArray, spacing=0, stagger=3, length=1), {"plane"}),
    "rigid lines": Setting(partial(DefectArray, spacing=6, lines=[RigidLine(math.inf)]), {"plane", "duct"}, True),
    "lossy array": Setting(partial(with_loss, DefectArray, spacing=2), {"plane"}, lossy=True),
    "guide": Setting(guide(2), {"guided"}),
    "forked guide": Setting(guide(math.inf), {"guided"}, True),
    "lossy guide": Setting(partial(with_loss, Waveguide, width=3, walls="free"), {"guided"}, lossy=True),
    "plane": Setting(partial(Plane, lines=[Crack(2)]), {"plane", "force"}),
    "half plane": Setting(partial(Plane, lines=[Crack(math.inf)]), {"plane", "force"}, True),
    "lossy plane": Setting(partial(with_loss, Plane), {"plane", "force"}, lossy=True),
}
NARROW = {"endless cracks": {"spacing": 1, "stagger": 0}, "rigid lines": {"spacing": 2}}
"""A conductance takes some 1e5 solves, and more with each channel. So it gets fewer rows here, and refines less."""
WAVES = "plane", "duct", "guided", "force"
each_problem = pytest.mark.parametrize(("lattice", "setting"), list(itertools.product(LATTICES, SETTINGS)))


def method_serves(method, lattice, setting, wave=None):
    return {
        "wiener-hopf": lattice == "square"
        and setting in ("cracks", "endless cracks", "half plane")
        and wave != "force",
        "green": not SETTINGS[setting].endless,
        "modal": "plane" not in setting,
        "time-domain": not SETTINGS[setting].lossy,
    }.get(method, True)


def is_its_turn(lattice, setting, *case):
    """The unit square lattice takes every case, and one other does; in the open plane, every second case."""
    others = [*list(LATTICES)[1:], *[None] * (3 * ("plane" in setting))]
    chosen = others[zlib.crc32(repr((setting, case)).encode()) % len(others)]
    return lattice in ("square", chosen) or SLOW_TESTS


@cache
def geometry_of(lattice, setting):
    return SETTINGS[setting].make(lattice=LATTICES[lattice])


def incidence(lattice, setting, wave, omega):
    """The wave, and the arguments that name it in a sweep."""
    angle = {"theta_deg": 30} if "plane" in setting else {"beta_deg": 20}
    site, direction = site_of(LATTICES[lattice], 1, 1, 0), (0, 1) if lattice == "in-plane" else None
    return {
        "plane": (latsim.PlaneWave(omega, **angle), angle),
        "duct": (latsim.DuctMode(omega, floquet_phase=PHASE), {"duct_mode": 0, "floquet_phase": PHASE}),
        "guided": (latsim.GuidedMode(omega), {"guided_mode": 0}),
        "force": (
            latsim.PointForce(omega, site=site, direction=direction),
            {"force_site": site, "force_direction": direction},
        ),
    }[wave]


@cache
def solved(lattice, setting, wave, omega=OMEGA, method="auto"):
    return latsim.solve(geometry_of(lattice, setting), incidence(lattice, setting, wave, omega)[0], METHODS[method])


def refusal(work):
    """The message, which must give a reason and then say what to do."""
    with pytest.raises(latsim.LatsimError) as caught:
        work()
    assert re.search(r"\w{3}.*[.:] (Use|use|Leave|Give) ", str(caught.value)), caught.value
    return str(caught.value)


def method_named_in(message):
    return re.search(r'Use method="([\w-]+)"', message)[1]


@each_problem
def test_every_method_that_serves_gives_the_same_answer_and_the_others_name_one_that_does(lattice, setting):
    for wave, omega, method in itertools.product(WAVES, (OMEGA, OMEGA + 1j * DAMPING), METHODS):
        solve = partial(solved, lattice, setting, wave, omega)
        if wave not in SETTINGS[setting].waves:
            refusal(partial(solve, method))
        elif not method_serves(method, lattice, setting, wave):
            assert method_serves(method_named_in(refusal(partial(solve, method))), lattice, setting, wave)
        elif is_its_turn(lattice, setting, wave, omega) or ("plane" not in setting and method != "time-domain"):
            found, best = solve(method), solve("auto")
            allowed = 10 * (found.error_estimate + best.error_estimate) + 1e-12
            assert found.powers == pytest.approx(best.powers, abs=allowed, rel=allowed), (wave, omega, method)
            assert found.field(*CELLS) == pytest.approx(best.field(*CELLS), abs=max(allowed, 3 * found.tolerance))
            if "plane" not in setting and not omega.imag:
                assert sum(found.powers.values()) == pytest.approx(1, abs=allowed)


@each_problem
def test_every_study_of_one_wave_takes_what_solve_takes(lattice, setting):
    geometry, auto = geometry_of(lattice, setting), METHODS["auto"]
    for name, omega in itertools.product(WAVES, (OMEGA, OMEGA + 1j * DAMPING)):
        wave, arguments = incidence(lattice, setting, name, omega)
        sweep = partial(latsim.sweep, geometry, omega=omega, method=auto, workers=1, **arguments)
        compare = partial(latsim.compare, geometry, wave, [auto, METHODS["absorbing"]])
        if name not in SETTINGS[setting].waves:
            table = 0, 0, 0, np.ones((1, 2) if lattice == "in-plane" else 1, complex)
            for study in sweep, compare, partial(latsim.check, dict(zip("xysu", table, strict=True)), geometry, wave):
                refusal(study)
        elif is_its_turn(lattice, setting, name, omega):
            solution, swept = solved(lattice, setting, name, omega), sweep()
            assert swept.status == "ok"
            assert {power: float(swept[power]) for power in solution.powers} == pytest.approx(solution.powers)
            if "plane" not in setting or lattice == "square" or SLOW_TESTS:
                assert latsim.check((*CELLS, solution.field(*CELLS)), geometry, wave, auto, tolerance=1e-2).matches
                assert compare().agree


@each_problem
@pytest.mark.filterwarnings("ignore:A packet of width")
def test_a_simulation_keeps_its_energy_and_takes_no_damping_or_loss(lattice, setting):
    def simulate(name, omega):
        wave = incidence(lattice, setting, name, omega)[0]
        source = dataclasses.replace(wave, width=2) if name == "force" else latsim.WavePacket(wave, width=2, distance=8)
        return latsim.simulate(geometry_of(lattice, setting), source, duration=35, layers=0, workers=1)

    for name in WAVES:
        refusal(partial(simulate, name, OMEGA + 1j * DAMPING))
        if SETTINGS[setting].lossy or name not in {*SETTINGS[setting].waves, "force"}:
            refusal(partial(simulate, name, OMEGA))
        elif is_its_turn(lattice, setting, name):
            before_last, last = simulate(name, OMEGA).energy[-2:]
            assert last == pytest.approx(before_last, rel=1e-9) != 0


@each_problem
def test_the_scattering_matrix_and_the_total_transmission_agree_by_every_method(lattice, setting):
    geometry, phase = geometry_of(lattice, setting), 0 if "guide" in setting else PHASE
    total = partial(latsim.sweep, geometry, omega=OMEGA, floquet_phase=phase, workers=1)
    refusal(partial(total, damping=DAMPING))
    refusal(partial(latsim.scattering_matrix, geometry, OMEGA + 1j * DAMPING, phase))
    for name, method in METHODS.items():
        matrix = partial(latsim.scattering_matrix, geometry, OMEGA, phase, method)
        if "plane" in setting or not method_serves(name, lattice, setting):
            refusal(matrix)
            refusal(partial(total, method=method))
        elif name != "time-domain" or is_its_turn(lattice, setting):
            found = matrix()
            allowed = 10 * len(found.incoming) * found.error_estimate + 1e-12
            assert found.total_transmission == pytest.approx(float(total().total_transmission), abs=allowed)


@each_problem
def test_every_study_over_frequency_takes_any_array_or_guide(lattice, setting):
    geometry, wave = geometry_of(lattice, setting), "guided" if "guide" in setting else "plane"
    over_band = {"band": BAND} | ({} if wave == "guided" else incidence(lattice, setting, wave, OMEGA)[1])
    dips, poles = (partial(find, geometry, **over_band) for find in (latsim.find_dips, latsim.find_resonances))
    curve = partial(latsim.adaptive_sweep, geometry, **over_band)
    narrow = SETTINGS[setting].make(lattice=LATTICES[lattice], **NARROW.get(setting, {}))
    heat = partial(latsim.thermal_conductance, narrow, 1.0, tolerance=0.5 if setting in NARROW else 0.1, workers=1)
    if "plane" in setting:
        assert all("Waveguide" in refusal(study) for study in (dips, poles, curve, heat))
        return
    for search, name in itertools.product((dips, poles), METHODS):
        if name in ("absorbing", "time-domain") or not method_serves(name, lattice, setting):
            assert method_serves(method_named_in(refusal(partial(search, method=name))), lattice, setting)
    if SETTINGS[setting].lossy:
        refusal(heat)
    is_quick = setting != "rigid lines" if lattice == "square" else (lattice, setting) == ("triangular", "cracks")
    if is_quick or SLOW_TESTS:
        here = solved(lattice, setting, wave).transmittance
        assert np.interp(OMEGA, (spectrum := curve()).omega, spectrum.transmittance) == pytest.approx(here, abs=2e-3)
        assert np.interp(OMEGA, *dips().curve) == pytest.approx(here, abs=2e-3)
        assert not poles().warnings
        assert SETTINGS[setting].lossy or 0 < heat().fraction < 1


def test_a_wave_from_the_side_of_an_endless_line_costs_a_sweep_no_other_angle():
    half = geometry_of("triangular", "half plane")
    swept = latsim.sweep(half, omega=OMEGA, theta_deg=[30, 150], method=METHODS["auto"], workers=1)
    assert swept.status.values.tolist() == ["ok", "wrong-side"]
    with pytest.raises(latsim.NoSuchWaveError, match="from the side of its tip"):
        latsim.solve(half, latsim.PlaneWave(OMEGA, theta_deg=150))
    lit = solved("triangular", "half plane", "plane")
    assert "far field" in refusal(partial(lit.far_field, 120))
    assert "not all around" in refusal(partial(latsim.plot_far_field, lit))
