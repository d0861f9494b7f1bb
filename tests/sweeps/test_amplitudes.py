"""The orders of a sweep are those of `solve`, and each keeps its label."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import cracks
from lattices import EVERY

import latsim
from latsim.model.waves import Waves
from latsim.modes.orders import outgoing_orders
from latsim.modes.paths import mode_solver
from latsim.sweeps import execution
from latsim.sweeps.grid import Grid

pytestmark = pytest.mark.filterwarnings("ignore::latsim.AccuracyWarning")


def propagating(point):
    """The amplitude and efficiency of each wave at one point of a sweep, by side, order and branch."""
    waves = {}
    for index in np.argwhere(point.amplitude.notnull().values):
        wave = point.isel(dict(zip(point.amplitude.dims, index, strict=True)))
        label = wave.side.item(), wave.order.item(), int(wave.coords.get("outgoing_branch", 0))
        waves.setdefault(label, []).append((wave.amplitude.item(), wave.efficiency.item()))
    return waves


def by_wave_vector(solution):
    """The same from a solution, numbered by k . P in the first Brillouin zone."""
    geometry, wave, waves = solution.geometry, solution.wave, {}
    period = np.array([geometry.stagger, geometry.spacing]) @ geometry.lattice.vectors
    if isinstance(wave, latsim.DuctMode):
        phase = wave.floquet_phase
    else:
        problem = solution._answer.problem
        phase = period @ problem.channels.label(problem.incident, 0.0)[:2]
    for order in sorted(solution.orders, key=lambda order: math.hypot(order.kx, np.nan_to_num(order.ky))):
        number = order.duct_index
        if number is None:
            number = round((period @ [order.kx, order.ky] - phase) / (2 * np.pi))
        waves.setdefault((order.side, number, order.branch or 0), []).append((order.amplitude, order.efficiency))
    return waves


def assert_same_waves(found, expected, tolerance=1e-9):
    assert found.keys() == expected.keys()
    for label, waves in expected.items():
        np.testing.assert_allclose(found[label], waves, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    ("geometry", "method"),
    [
        (cracks(), "green"),
        (cracks(), "modal"),
        (cracks(), "absorbing"),
        (cracks(3, -7, 9), "wiener-hopf"),
        (cracks(length=math.inf), "auto"),
        (latsim.DefectArray(spacing=4, stagger=4, masses={(0, 1): 3}), "auto"),
    ],
)
def test_the_orders_are_those_of_solve(geometry, method):
    result = latsim.sweep(geometry, omega=[0.4, 1.3, 1.9], beta_deg=[-50, 10], amplitudes=True, method=method)
    assert result.amplitude.dims == ("omega", "beta_deg", "side", "order")
    for omega in result.omega.values:
        for beta in result.beta_deg.values:
            solution = latsim.solve(geometry, latsim.PlaneWave(omega, beta_deg=beta), method)
            assert_same_waves(propagating(result.sel(omega=omega, beta_deg=beta)), by_wave_vector(solution), 1e-7)


@pytest.mark.parametrize("lattice", [{}, {"lattice": EVERY["triangular"]}])
def test_the_orders_of_a_duct_mode_count_from_its_phase_as_given(lattice):
    geometry, phases = cracks(3, 1, math.inf, **lattice), [0.5, 0.5 + 2 * np.pi]
    result = latsim.sweep(geometry, omega=1.7, duct_mode=1, floquet_phase=phases, amplitudes=True)
    for phase in phases:
        solution = latsim.solve(geometry, latsim.DuctMode(1.7, index=1, floquet_phase=phase))
        found = propagating(result.sel(floquet_phase=phase))
        assert_same_waves(found, by_wave_vector(solution))
        channels = latsim.scattering_matrix(geometry, 1.7, phase).outgoing
        assert sorted(n for side, n, _ in found if side == "transmitted") == [
            channel.order for channel in channels if channel.side == "right"
        ]


@pytest.mark.parametrize(
    ("name", "omega", "repeats"),
    [("elastic-triangular", 0.9, False), ("folded", 1.7, False), ("long-springs", 2.6, True), ("atoms", 6e13, False)],
)
def test_no_wave_is_lost_on_other_lattices(name, omega, repeats):
    geometry, omegas = cracks(3, 1, 2, lattice=EVERY[name]), omega * np.linspace(0.5, 1, 12)
    result = latsim.sweep(geometry, omega=omegas, beta_deg=25, amplitudes=True).dropna("omega", subset=["reflectance"])
    assert ("outgoing_branch" in result.dims, "repeat" in result.dims) == (geometry.lattice.branches > 1, repeats)
    powers = result.efficiency.sum(set(result.dims) - {"omega", "side"})
    np.testing.assert_allclose(powers.T, [result.reflectance, result.transmittance], atol=1e-11)
    for each in result.omega.values[::-4]:
        solution = latsim.solve(geometry, latsim.PlaneWave(each, beta_deg=25))
        assert_same_waves(propagating(result.sel(omega=each)), by_wave_vector(solution))


@pytest.mark.parametrize(("spacing", "stagger"), [(5, 2), (4, 0), (6, -4), (3, 3), (2, -5), (1, 0)])
@pytest.mark.parametrize("theta", [-50, 33, 141])
def test_a_label_follows_one_wave_through_the_whole_band(spacing, stagger, theta):
    """Over small steps a wave vector hardly moves, at omega = 2 and where the Floquet phase wraps too."""
    geometry, omega = cracks(spacing, stagger, 2), np.linspace(0.05, 2.82, 3000)
    waves = Waves(omega, "theta_deg", np.full(len(omega), float(theta)))
    batch = mode_solver(geometry).find(waves)
    orders, table = outgoing_orders(geometry, waves, batch), batch.table()
    where = orders["point"], orders["channel"]
    incident = batch.points["incident"][orders["point"]]
    assert (orders["order"][orders["channel"] == incident] == 0).all()

    seen = {}
    for order, z, w, flux in zip(orders, table.bloch_x[where], table.bloch_y[where], table.flux[where], strict=True):
        waves_here = seen.setdefault(order["point"], {})
        assert waves_here.setdefault((flux > 0, order["order"]), (z, w)) == (z, w)
    for point in seen.keys() & {point + 1 for point in seen}:
        before, after = seen[point - 1], seen[point]
        toward_x = [table.flux[each, batch.points["incident"][each]] > 0 for each in (point - 1, point)]
        if toward_x[0] == toward_x[1]:  # else the incident wave has passed grazing, and the sides have changed places
            assert before.keys() <= after.keys() or after.keys() <= before.keys() or spacing == abs(stagger)
            assert all(np.abs(np.subtract(before[n], after[n])).max() < 0.25 for n in before.keys() & after.keys())


def test_an_intact_lattice_has_the_specular_order_alone():
    intact = latsim.DefectArray(spacing=5, stagger=2)
    result = latsim.sweep(intact, omega=np.linspace(0.1, 2.9, 40), beta_deg=60, amplitudes=True)
    solved = result.status == "ok"
    assert result.omega[solved].max() > 2
    np.testing.assert_allclose(result.amplitude.sel(side="transmitted", order=0)[solved], 1, atol=1e-12)
    assert result.efficiency[~solved].isnull().all()
    assert ((result.efficiency == 0) | result.amplitude.notnull())[solved].all()


def test_any_workers_and_a_resumed_checkpoint_give_the_same_orders(tmp_path, monkeypatch):
    call = {"geometry": [cracks(), cracks(3)], "omega": np.linspace(0.2, 2.4, 30), "beta_deg": [0, 40]}
    monkeypatch.setattr(Grid, "tasks", lambda _: [range(50), range(50, 70), range(70, 120)])
    whole, path = latsim.sweep(**call, amplitudes=True, workers=1), tmp_path / "c"
    with ThreadPoolExecutor(2) as executor:
        assert latsim.sweep(**call, amplitudes=True, executor=executor, checkpoint=path).identical(whole)
    path.write_bytes(path.read_bytes()[:-9])
    done = []
    resumed = latsim.sweep(**call, amplitudes=True, checkpoint=path, progress=lambda count, _: done.append(count))
    assert resumed.identical(whole)
    assert 0 < done[0] < 120
    with pytest.raises(latsim.LatsimError, match="amplitudes is True there and not given here"):
        latsim.sweep(**call, checkpoint=path)


def test_too_many_amplitudes_are_refused_before_any_work(monkeypatch):
    monkeypatch.setenv("LATSIM_MAX_MEMORY_GB", "0.02")
    call = {"geometry": cracks(100, 0, 2), "beta_deg": 0, "amplitudes": True}
    assert latsim.sweep(**call, omega=np.linspace(0.01, 0.02, 1000)).sizes["order"] == 1
    monkeypatch.setattr(execution, "run_task", None)
    with pytest.raises(latsim.TooLargeError, match="or more amplitudes each"):
        latsim.sweep(**call, omega=np.linspace(0.1, 1.9, 10_000))


@pytest.mark.parametrize("method", ["green", "modal", "wiener-hopf"])
@pytest.mark.parametrize("omega", [0.6, 1.6, 2.0, 2.3, 2.3 + 0.01j])
def test_an_order_of_a_solution_has_the_label_of_the_sweep(omega, method):
    result = latsim.sweep(cracks(), omega=omega, beta_deg=60, amplitudes=True)
    orders = latsim.solve(cracks(), latsim.PlaneWave(omega, beta_deg=60), method).orders
    assert len(orders) == result.amplitude.count()
    for order in orders:
        assert result.amplitude.sel(side=order.side, order=order.order).item() == pytest.approx(order.amplitude)
