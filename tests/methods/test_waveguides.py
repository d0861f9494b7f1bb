"""Waveguides: against Kwant, 60 digits, mirrored arrays and a long damped guide; and where they are hard."""

import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest
from helpers import equation_residual, is_held, is_single_wave, powers, stiffness
from lattices import EVERY
from lines import WALLS, random_guide, random_wave
from precise_guide import precise_powers
from scipy.sparse import dok_array
from scipy.sparse.linalg import spsolve

import latsim
from latsim import Crack, GuidedMode, LatsimError, Lattice, RigidLine, Waveguide
from latsim.model.descriptions import geometry_from
from validation.problems import geometry_of, records, solve, wave_of

RECORDS = records("waveguides.json")
HEAVY_SQUARE = Lattice.square(stiffness=4, mass=4)
FORK = Waveguide(width=8, walls="free", lines=[Crack(math.inf, tip=(0, 4))])
CELLS = np.mgrid[-20:15, -2:11]


def on_the_general_path(guide):
    bonds, masses = ({key: 4 * value for key, value in table.items()} for table in (guide.bonds, guide.masses))
    return dataclasses.replace(guide, bonds=bonds, masses=masses, lattice=HEAVY_SQUARE)


def exact_methods(geometry):
    return ("modal",) if geometry.semi_infinite else ("green", "modal")


@pytest.mark.parametrize("record", RECORDS, ids=range(len(RECORDS)))
def test_every_method_meets_kwant(record):
    geometry, omega = geometry_of(record), record.get("wave", record)["omega"]
    methods = dict.fromkeys(exact_methods(geometry), 1e-11) | {"absorbing": 1e-9}
    for method, tolerance in methods.items():
        matrix = latsim.scattering_matrix(geometry, omega, record.get("floquet_phase", 0), method)
        assert matrix.total_transmission == pytest.approx(record["total_transmission"], abs=tolerance)
    if RECORDS.index(record) in (0, 3, 7, 9, 25, 26):
        methods["time-domain"] = 1e-6
    for method, tolerance in methods.items() if "wave" in record else ():
        expected = [record["reflectance"], record["transmittance"]]
        assert powers(latsim.solve(geometry, wave_of(record), method)) == pytest.approx(expected, abs=tolerance)


SHALLOW = Waveguide(width=5, lines=[Crack(2, tip=(0, 2))], masses={(0, 0): 2.0})
LOOSE = Waveguide(width=4, walls="free", lines=[Crack(2, tip=(0, 1))], pinned=[(-1, 3)])


@pytest.mark.parametrize(
    ("guide", "omega", "index"),
    [
        *[(SHALLOW, 1 + offset, 0) for offset in (1e-4, 1e-8, 1e-13, 0, -1e-13)],  # mode 1 opens at omega = 1
        *[(SHALLOW, 1 + offset, 1) for offset in (1e-8, 3e-16)],
        *[(LOOSE, omega, 0) for omega in (1e-3, 1e-8, 2 - 1e-12)],
        (LOOSE, math.sqrt(2), 1),
    ],
)
def test_at_cut_offs_and_for_long_waves_the_estimate_holds_the_error(guide, omega, index):
    expected = precise_powers(guide, omega, index, range(-3, 2))
    for geometry, method in itertools.product((guide, on_the_general_path(guide)), ("green", "modal")):
        solution = solve(geometry, GuidedMode(omega, index=index), method)
        assert np.abs(powers(solution) - expected).max() <= 3 * solution.error_estimate < 1e-5
    thin = solve(guide, GuidedMode(omega, index=index), latsim.Absorbing(max_sites=5000))
    assert np.abs(powers(thin) - expected).max() <= 10 * thin.error_estimate


def test_a_cut_off_is_flagged_and_a_mode_past_it_is_refused():
    with pytest.warns(latsim.AccuracyWarning, match="may be off by"):
        latsim.solve(SHALLOW, GuidedMode(1.0))
    with pytest.warns(latsim.AccuracyWarning, match="may be off by"):
        latsim.scattering_matrix(SHALLOW, 1.0)
    with pytest.raises(latsim.NoSuchWaveError, match=r"Guided mode 1 is cut off .* only for 1 < omega < 2.236"):
        latsim.solve(SHALLOW, GuidedMode(0.9, index=1))


@pytest.mark.parametrize("method", ["green", "modal"])
def test_a_trapped_mode_leaves_r_and_t_right_and_flags_the_field(method):
    """Two masses m that are mirror images trap the odd mode of two rows where (m - 1) omega^2 = 2 sinh(kappa)."""
    omega = 1.2
    mass = 1 + 2 * math.sinh(math.acosh(2 - omega**2 / 2)) / omega**2
    guide = Waveguide(width=2, walls="free", masses={(0, 0): mass, (0, 1): mass})
    solution = latsim.solve(guide, GuidedMode(omega), method)
    contrast = (mass - 1) * omega**2 / (2 * math.sin(2 * math.asin(omega / 2)))  # the even mode is that of a chain
    assert solution.transmittance == pytest.approx(1 / (1 + contrast**2), abs=1e-13)
    with pytest.warns(latsim.AccuracyWarning, match="trapped mode"):
        solution.field(0, 0)


@pytest.mark.parametrize("method", ["green", "modal", "absorbing"])
@pytest.mark.parametrize(("walls", "index"), [("free", 0), ("free", 2), ("fixed", 0), ("fixed", 1)])
@pytest.mark.parametrize("length", [3, math.inf])
def test_a_guide_is_the_even_or_odd_part_of_its_mirrored_array(walls, index, length, method):
    """A free wall is a mirror between two rows, and a fixed one is a mirror in a row."""
    width, omega, fixed = 6, 1.3, walls == "fixed"
    lines = [Crack(length, tip=(0, 2)), RigidLine(2, tip=(3, 4))]
    guide = Waveguide(width=width, walls=walls, lines=lines, masses={(-1, 5): 2.5})
    images = [Crack(length, tip=(0, -2 - fixed)), RigidLine(2, tip=(3, -5 - fixed))]
    masses = {(-1, 5): 2.5, (-1, -6 - fixed): 2.5}
    array = latsim.DefectArray(spacing=2 * (width + fixed), lines=lines + images, masses=masses)
    ky = (index + fixed) * math.pi / (width + fixed)
    theta = math.degrees(math.atan2(ky, 2 * math.asin(math.sqrt(omega**2 / 4 - math.sin(ky / 2) ** 2))))
    x, y = np.mgrid[-20:15, 0:width]
    up, down = (latsim.solve(array, latsim.PlaneWave(omega, theta_deg=sign * theta)).field(x, y) for sign in (-1, 1))
    turn = np.exp(1j * ky * (1 if fixed else 0.5))
    expected = (up * turn - down / turn) / 2j if fixed else (up * turn + down / turn) / 2
    solution = latsim.solve(
        guide, GuidedMode(omega, index=index), "auto" if length > 3 and method == "green" else method
    )
    assert solution.field(x, y) == pytest.approx(expected, abs=1e-9 if method == "absorbing" else 1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_the_closed_forms_give_what_the_general_path_gives(seed):
    random = np.random.default_rng(seed)
    guide, omega = random_guide(random, Lattice.square(), endless=seed % 2), random.uniform(1.1, 2.1)
    for method in exact_methods(guide):
        fast, general = (
            latsim.scattering_matrix(each, omega, 0, method) for each in (guide, on_the_general_path(guide))
        )
        assert list(map(str, general.incoming)) == list(map(str, fast.incoming))
        assert general.matrix == pytest.approx(fast.matrix, abs=1e-11)


def long_damped_guide(guide, omega, incident):
    """The total field on 240 columns, at whose ends the scattered field has died. `incident` takes x and y."""
    number = {site: k for k, site in enumerate(itertools.product(range(-120, 120), range(guide.width)))}
    matrix, right = dok_array((len(number),) * 2, dtype=complex), np.zeros(len(number), complex)
    for (x, y), k in number.items():
        matrix[k, k] = 1 if is_held(guide, (x, y)) else guide.masses.get((x, y), 1) * omega**2
        for other in () if is_held(guide, (x, y)) else ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)):
            matrix[k, k] -= (spring := stiffness(guide, (x, y), other))
            if other in number:
                matrix[k, number[other]] = spring
            elif other[0] == 120:
                right[k] -= spring * incident(*other)
    return spsolve(matrix.tocsc(), right).reshape(240, -1)


@pytest.mark.parametrize("length", [4, math.inf])
def test_a_damped_wave_has_the_field_of_a_long_damped_guide(length):
    lines, omega = [Crack(length, tip=(1, 2)), RigidLine(length, tip=(-2, 4))], 1.2 + 0.15j
    guide = Waveguide(width=6, walls=("fixed", "free"), lines=lines, masses={(2, 1): 2 + 0.3j})
    ky = 1.5 * math.pi / 6.5
    kx = 2 * np.arcsin(np.sqrt(omega**2 / 4 - math.sin(ky / 2) ** 2))
    expected = long_damped_guide(guide, omega, lambda x, y: math.sin((y + 1) * ky) * np.exp(-1j * kx * x))[110:130]
    for method in (*exact_methods(guide), "absorbing"):
        field = latsim.solve(guide, GuidedMode(omega, index=1), method).field(*np.mgrid[-10:10, 0:6])
        assert field == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("name", ["square", "honeycomb", "elastic-triangular", "long-springs"])
@pytest.mark.parametrize(("damping", "loss"), [(0.01, 0), (0, 0.2), (0.02, 0.1)])
def test_with_damping_and_loss_the_methods_agree_and_newtons_law_holds(name, damping, loss):
    random, solved = np.random.default_rng(3), 0
    while solved < 2:
        guide = random_guide(random, EVERY.get(name, Lattice.square()), endless=solved, loss=loss)
        wave = random_wave(random, guide, damping)
        if not is_single_wave(guide, wave):
            continue
        modal = latsim.solve(guide, wave, "modal")
        solved += 1
        other = solve(guide, wave, latsim.Absorbing(max_sites=20_000) if guide.semi_infinite else "green")
        gap = np.append(powers(other) - powers(modal), other.absorptance - modal.absorptance)
        assert np.abs(gap).max() < 3 * (other.error_estimate + modal.error_estimate) < 1e-7
        assert equation_residual(modal, range(-12, 8), range(-1, guide.width + 1)) < 1e-11
        assert (modal.absorptance > 0) == (loss > 0)
        assert damping or powers(modal).sum() + modal.absorptance == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("lattice", [Lattice.square(), Lattice.triangular(), Lattice.honeycomb()], ids=repr)
def test_each_channel_of_alike_ducts_moves_its_own_duct_alone(lattice):
    fork, omega = dataclasses.replace(FORK, lattice=lattice), 0.4 * lattice.highest_frequency
    matrix = latsim.scattering_matrix(fork, omega)
    left = [(channel.duct, channel.duct_index) for channel in matrix.incoming if channel.side == "left"]
    assert left == list(itertools.product(range(2), range(len(left) // 2))) != []
    assert len(set(map(str, matrix.incoming))) == len(matrix.incoming)
    for column, (duct, index) in enumerate(left):
        solution = latsim.solve(fork, GuidedMode(omega, index=index, side="left", duct=duct))
        incident = solution.field(-30, range(8)) - solution.field(-30, range(8), scattered=True)
        assert np.flatnonzero(np.abs(incident).reshape(2, -1).max(axis=1) > 1e-12).tolist() == [duct]
        efficiencies = {(order.side, order.duct, order.duct_index): order.efficiency for order in solution.orders}
        for channel, amplitude in zip(matrix.outgoing, matrix.matrix[:, column], strict=True):
            side = "reflected" if channel.side == "left" else "transmitted"
            assert efficiencies[side, channel.duct, channel.duct_index] == pytest.approx(abs(amplitude) ** 2, abs=1e-12)
        by_rising_cut_off = latsim.solve(fork, GuidedMode(omega, index=2 * index + duct, side="left"))
        assert by_rising_cut_off.field(*CELLS) == pytest.approx(solution.field(*CELLS), abs=1e-13)


@pytest.mark.parametrize("lattice", [Lattice.square(), HEAVY_SQUARE], ids=repr)
def test_modes_count_by_rising_cut_off_across_unlike_ducts(lattice):
    """Three rows between two fixed faces, and five between a fixed face and a free one."""
    guide = Waveguide(width=9, walls=("fixed", "free"), lines=[RigidLine(math.inf, tip=(0, 3))], lattice=lattice)
    ky = {(0, j): (j + 1) * math.pi / 4 for j in range(3)} | {(1, j): (j + 0.5) * math.pi / 5.5 for j in range(5)}
    modes = {(mode.duct, mode.branch): mode for mode in latsim.guided_modes(guide, 1.9, side="left") if mode.flux > 0}
    for index, (duct, band) in enumerate(sorted(ky, key=ky.get)[:6]):
        assert latsim.frequency(modes[duct, band].kx.real, ky[duct, band]) == pytest.approx(1.9, abs=1e-13)
        named = latsim.solve(guide, GuidedMode(1.9, index=band, side="left", duct=duct))
        assert latsim.solve(guide, GuidedMode(1.9, index=index, side="left")).reflectance == named.reflectance


def test_a_long_wave_in_a_bifurcated_guide_shares_its_power_by_width():
    fork = Waveguide(width=10, walls="free", lines=[Crack(math.inf, tip=(0, 3))])
    through = latsim.solve(fork, GuidedMode(0.05))
    assert [order.efficiency for order in through.orders] == pytest.approx([0, 0.3, 0.7], abs=1e-13)
    assert latsim.solve(fork, GuidedMode(1e-4, side="left", duct=0)).transmittance == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("method", ["modal", "absorbing", "time-domain"])
@pytest.mark.parametrize("lattice", [Lattice.square(), Lattice.triangular()], ids=repr)
def test_a_guide_that_rigid_lines_close_reflects_all(lattice, method):
    closed = Waveguide(width=3, lines=[RigidLine(math.inf, tip=(y, y)) for y in range(3)], lattice=lattice)
    solution = latsim.solve(closed, GuidedMode(1.3), method)
    assert powers(solution) == pytest.approx([1, 0], abs=1e-6 if method == "time-domain" else 1e-10)
    assert not solution.field(-9, range(3)).any()
    with pytest.raises(LatsimError, match="pin every row"):
        latsim.solve(closed, GuidedMode(1.3, side="left"))


def test_a_crack_along_a_fixed_wall_frees_it():
    freed = Waveguide(width=4, lines=[Crack(math.inf), Crack(math.inf, tip=(0, 4))])
    free = latsim.guided_modes(Waveguide(width=4, walls="free"), 1.1)
    assert latsim.guided_modes(freed, 1.1, side="left") == free
    short = Waveguide(width=4, lines=[Crack(3)])
    listed = Waveguide(width=4, bonds={((x, -1), (x, 0)): 0 for x in range(-3, 0)})
    for method in ("green", "modal"):
        solution = latsim.solve(short, GuidedMode(1.1), method)
        assert powers(solution) == pytest.approx(precise_powers(listed, 1.1, 0, range(-4, 1)), abs=1e-13)


@pytest.mark.parametrize(("name", "walls"), list(zip(EVERY, itertools.cycle(WALLS))))
def test_an_intact_guide_scatters_nothing(name, walls):
    guide = Waveguide(width=3, walls=walls, lattice=EVERY[name])
    for method in ("green", "modal"):
        matrix = latsim.scattering_matrix(guide, 0.43 * EVERY[name].highest_frequency, method=method)
        assert matrix.block("left", "right") == pytest.approx(np.eye(len(matrix.incoming) // 2), abs=1e-11)


def test_defects_far_apart_and_far_from_the_origin_cost_green_nothing():
    near, far = ({(x, 1): 2.0, (x + 300, 2): 3.0} for x in (0, 10**9))
    expected = latsim.solve(Waveguide(width=4, masses=near), GuidedMode(1.4), "modal")
    assert powers(latsim.solve(Waveguide(width=4, masses=far), GuidedMode(1.4))) == pytest.approx(
        powers(expected), abs=1e-12
    )
    assert solve(Waveguide(width=4, masses={**near, **far}), GuidedMode(1.4)).method == "green"


def test_the_opening_is_that_of_the_crack_that_is_named():
    guide = Waveguide(width=6, lines=[RigidLine(2), Crack(3, tip=(1, 2)), Crack(2, tip=(5, 4))])
    solution = latsim.solve(guide, GuidedMode(1.2))
    assert solution.opening() == pytest.approx(solution.field([-2, -1, 0], 2) - solution.field([-2, -1, 0], 1))
    assert solution.opening(crack=2) == pytest.approx(solution.field([3, 4], 4) - solution.field([3, 4], 3))
    with pytest.raises(LatsimError, match="crack must be a Crack"):
        solution.opening(crack=0)


def test_lines_are_merged_and_a_guide_is_plain_data():
    lines = [Crack(4, tip=(0, 2)), Crack(4, tip=(3, 2)), RigidLine(math.inf, tip=(0, 4)), RigidLine(2, tip=(1, 4))]
    guide = Waveguide(width=6, walls=["free", "fixed"], lines=lines, masses={(0, 0): 2 + 1j}, pinned=iter([(1, 1)]))
    assert guide.lines == (Crack(7, tip=(3, 2)), RigidLine(math.inf, tip=(1, 4)))
    assert guide.pinned == ((1, 1),)
    assert guide == geometry_from(guide.describe()) == pickle.loads(pickle.dumps(guide))
    assert guide == eval(repr(guide), {**vars(math), "Waveguide": Waveguide, "Crack": Crack, "RigidLine": RigidLine})
    assert guide != dataclasses.replace(guide, walls=("fixed", "free"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lines": [Crack(3, tip=(0, 6))]}, r"Crack\(3, tip=\(0, 6\)\) is outside the walls .* from 0 to 5"),
        ({"lines": [Crack(3)], "walls": "free"}, "outside the walls .* from 1 to 4"),
        ({"lines": [RigidLine(math.inf, tip=(0, 5))]}, "outside the walls .* from 0 to 4"),
        ({"lines": [RigidLine(0, tip=(0, -1))]}, "outside the walls"),
        ({"masses": {(0, 5): 2}}, r"the mass at \(0, 5\) is outside"),
        ({"pinned": [(0, -1)]}, r"the pin at \(0, -1\) is outside"),
        ({"bonds": {((0, 4), (0, 5)): 2}, "walls": ("fixed", "free")}, "a spring outside the walls"),
        ({"bonds": {((0, -1), (1, -1)): 2}}, "a spring outside the walls"),
        ({"bonds": {((-1, 1), (-1, 2)): 2}, "lines": [Crack(3, tip=(0, 2))]}, "breaks that spring"),
        ({"walls": "rigid"}, "walls must be"),
        ({"walls": ("free",) * 3}, "walls must be"),
        ({"width": 0}, "width must be"),
        ({"width": 10**9}, "at most 100,000 rows"),
    ],
)
def test_a_guide_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(LatsimError, match=message):
        Waveguide(**{"width": 5} | arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: latsim.solve(FORK, latsim.PlaneWave(1, beta_deg=0)), "Use a GuidedMode"),
        (lambda: latsim.solve(FORK, latsim.DuctMode(1)), "Use a GuidedMode"),
        (lambda: latsim.solve(latsim.CrackArray(spacing=3, length=2), GuidedMode(1)), "Use a PlaneWave"),
        (lambda: latsim.solve(FORK, GuidedMode(1, index=8)), "has the modes 0 to 7"),
        (lambda: latsim.solve(FORK, GuidedMode(1, index=4, side="left", duct=1)), "has the modes 0 to 3"),
        (lambda: latsim.solve(FORK, GuidedMode(1, duct=1)), "only the duct 0"),
        (lambda: GuidedMode(1, side="up"), "There is no side 'up'"),
        (lambda: latsim.solve(FORK, GuidedMode(1), "green"), 'no end. Use method="modal"'),
        (lambda: latsim.solve(SHALLOW, GuidedMode(1), "wiener-hopf"), 'Use method="green"'),
        (lambda: latsim.scattering_matrix(FORK, 1, 0.5), "has no period"),
        (lambda: latsim.guided_modes(latsim.CrackArray(spacing=3, length=2), 1), "has no walls"),
        (lambda: latsim.solve(Waveguide(width=10**5), GuidedMode(1)), "GB of memory"),
        (lambda: latsim.greens_function(Waveguide(width=10**5), 1 + 0.1j, 0, 0), "GB of memory"),
        (lambda: latsim.solve(Waveguide(width=3000, lattice=Lattice.triangular()), GuidedMode(1)), "No method fits"),
    ],
)
def test_a_wave_or_a_method_that_does_not_suit_is_refused(call, message):
    with pytest.raises(LatsimError, match=message):
        call()
