"""latsim's side of each measurement. Times are the best of a few runs, after a warm-up."""

import dataclasses
import itertools
import json
import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import latsim

_LATTICES = {
    "square": latsim.Lattice.square(),
    "triangular": latsim.Lattice.triangular(),
    "honeycomb": latsim.Lattice.honeycomb(),
    "triangular, in-plane": latsim.Lattice.triangular(in_plane=True),
    "square with diagonals, in-plane": latsim.Lattice.square(diagonal=1, in_plane=True),
}


def _best(work: Callable[[], Any], runs: int = 5) -> tuple[float, Any]:
    """The shortest time and the result. It is not repeated after ten seconds."""
    times: list[float] = []
    while len(times) < runs and sum(times) < 10:
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return min(times), result


def _megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def _cracks(geometry: list[int], lattice: str = "square") -> latsim.CrackArray:
    return latsim.CrackArray(spacing=geometry[0], stagger=geometry[1], length=geometry[2], lattice=_LATTICES[lattice])


def problem_for_a_peer(geometry: list[int], lattice: str, omega: list[float], beta_deg: float) -> dict[str, Any]:
    """The table of springs, and the steps in phase and the polarisation of each incident wave."""
    cracks, own, springs, waves = _cracks(geometry, lattice), _LATTICES[lattice], [], []
    for start, end, dx, dy, _ in own.springs:
        along = np.subtract(own.position(dx, dy, end), own.position(0, 0, start)) if own.in_plane else np.ones(1)
        springs.append((start, end, dx, dy, (along / np.linalg.norm(along)).tolist()))
    intact = dataclasses.replace(cracks, length=0)
    for each in omega:
        orders = latsim.solve(intact, latsim.PlaneWave(each, beta_deg=beta_deg), "green").orders
        incident = max(orders, key=lambda order: order.efficiency)
        kx, ky = (own.vectors @ [incident.kx, incident.ky]).tolist()
        waves.append(
            {"omega": each, "kx": kx, "ky": ky, "polarisation": [(u.real, u.imag) for u in incident.polarisation]}
        )
    return {"springs": springs, "waves": waves}


def sweep(
    geometry: list[int],
    band: list[float],
    count: int,
    beta_deg: float,
    method: str,
    lattice: str = "square",
    workers: int = 1,
    check: Any = (),
) -> dict[str, Any]:
    """Seconds for each point of a sweep, and T at the frequencies `check`."""
    cracks, omega = _cracks(geometry, lattice), np.linspace(band[0], band[1], count)
    for warm in ("green", "wiener-hopf") if method == "auto" else (method,):
        near_threshold = [1.32287565] * (method == "auto")  # so near that it loads the 32-digit kernels
        latsim.sweep(_cracks([4, 2, 5]), omega=[1.0, *near_threshold], beta_deg=0, method=warm, workers=1)
    run = partial(latsim.sweep, cracks, beta_deg=beta_deg, method=method, workers=workers)
    if lattice != "square":
        run(omega=omega)  # a few of its points load the 32-digit kernels
    seconds, result = _best(lambda: run(omega=omega))
    measured = {
        "seconds": seconds / count,
        "method": result.method.item(),
        "imbalance": float(abs(result.reflectance + result.transmittance - 1).max()),
        "inaccurate": int((result.status != "ok").sum()),
    }
    if check:
        same = np.array_equal(check, omega)
        result = result if same else run(omega=check)
        measured["transmittance"] = result.transmittance.values.tolist()
    return measured


def guide(width: int, pinned: list[list[int]], omega: list[float], method: str, each_alone: bool) -> dict[str, Any]:
    """Seconds for each frequency, by one `solve` each or by a sweep, and T of the lowest mode."""
    barrier = latsim.Waveguide(width=width, pinned=pinned)

    def one_by_one() -> list[float]:
        return [latsim.solve(barrier, latsim.GuidedMode(each), method).transmittance for each in omega]

    def swept() -> list[float]:
        result = latsim.sweep(barrier, omega=omega, guided_mode=0, method=method, workers=1)
        return list(result.transmittance.values.tolist())

    work = one_by_one if each_alone else swept
    work()
    seconds, transmittance = _best(work)
    return {"seconds": seconds / len(omega), "transmittance": transmittance, "inaccurate": 0}


def repeated_solves(count: int, method: str) -> dict[str, Any]:
    """How much the peak memory grows from the first tenth of many solves to the end."""
    peaks = []
    for part in np.array_split(np.linspace(0.2, 1.9, count), 10):
        for omega in part:
            latsim.solve(_cracks([5, 2, 5]), latsim.PlaneWave(omega, beta_deg=20), method).opening()
        peaks.append(_megabytes())
    return {"growth": peaks[-1] - peaks[0]}


def stepping(
    rows: int,
    columns: int,
    steps: int,
    workers: int = 1,
    phase: float = 0.0,
    lattice: str = "square",
    open_plane: bool = False,
) -> dict[str, Any]:
    """Sites a second. The time of a short run is taken off, which removes the set-up."""
    array = _cracks([rows, 2 if rows < 10 else 0, 5], lattice)
    geometry, force = array.finite(1) if open_plane else array, latsim.PointForce(1.0, floquet_phase=phase)

    def run(count: int) -> Any:
        sizes: dict[str, Any] = {"steps": count, "energy_every": count, "extent": columns // 2 - 4, "layers": 0}
        return latsim.simulate(geometry, force, workers=workers, **sizes)

    short = _best(lambda: run(steps // 10))[0]
    long, result = _best(lambda: run(steps + steps // 10))
    return {"rate": result.shape[0] * result.shape[1] * steps / (long - short)}


def disorder(size: int, omega: float, phase: float) -> dict[str, Any]:
    """Seconds to make a period of random masses, and for its whole scattering matrix. Nothing is found ready."""
    sites, random = np.indices((size, size)).reshape(2, -1).T, np.random.default_rng(0)
    first, *others = ((sites, random.uniform(0.9, 1.1, size**2)) for _ in range(4))

    def make(masses: Any) -> latsim.DefectArray:
        return latsim.DefectArray(spacing=size, masses=masses)

    making, array = _best(lambda: make(first))
    matrix, arrays = latsim.scattering_matrix(array, omega, phase), list(map(make, others))
    seconds = _best(lambda: latsim.scattering_matrix(arrays.pop(), omega, phase), len(others))[0]
    from_right, to_left = (
        np.array([channel.side == side for channel in channels])
        for side, channels in (("right", matrix.incoming), ("left", matrix.outgoing))
    )
    total = float(np.sum(np.abs(matrix.matrix[to_left][:, from_right]) ** 2))
    return {"making": making, "seconds": seconds, "transmittance": total, "method": matrix.method, "inaccurate": 0}


def conductance(geometry: list[int], workers: int) -> dict[str, Any]:
    temperature = np.geomspace(0.01, 10, 30)
    latsim.thermal_conductance(_cracks([4, 2, 5]), 1.0, tolerance=1e-2)
    seconds, result = _best(lambda: latsim.thermal_conductance(_cracks(geometry), temperature, workers=workers), 2)
    return {"seconds": seconds, "error": float(np.max(result.error_estimate * result.fraction / result.conductance))}


def _plane(defects: str, lattice: str) -> latsim.Plane:
    own, random = _LATTICES[lattice], np.random.default_rng(0)
    if defects == "apart":
        return latsim.Plane(lines=[latsim.Crack(20), latsim.Crack(20, tip=(10**6, 600_000))], lattice=own)
    if defects == "scattered":
        sites = np.transpose(np.divmod(random.choice(10**6, 2000, replace=False), 1000)) - 500
        return latsim.Plane(masses={tuple(site): random.uniform(0.5, 2) for site in sites.tolist()}, lattice=own)
    return latsim.Plane(lines=[latsim.Crack(float(defects))], lattice=own)


def open_plane(defects: str, lattice: str, field: bool) -> dict[str, Any]:
    """Seconds for a solve from the table of defects on, for a hundred angles, and for a field of 1000 x 1000 sites.

    Each run has its own frequency, so that it finds nothing ready.
    """
    frequencies, side = (1.2 + 1e-3 * k for k in itertools.count()), np.arange(-500, 500)

    def solve() -> latsim.PlaneSolution:
        return latsim.solve(_plane(defects, lattice), latsim.PlaneWave(next(frequencies), theta_deg=60))

    def sweep_angles() -> Any:
        angles = np.linspace(1, 179, 100)
        return latsim.sweep(_plane(defects, lattice), omega=next(frequencies), theta_deg=angles, workers=1)

    seconds, solution = _best(solve)
    measured = {"seconds": seconds, "method": solution.method, "angles": _best(sweep_angles, 3)[0]}
    return measured | {"field": _best(lambda: solve().field(side, side[:, None]), 2)[0] - seconds if field else None}


if __name__ == "__main__":
    warnings.simplefilter("ignore", latsim.AccuracyWarning)  # such points are counted instead
    arguments = json.loads(sys.argv[1])
    print(json.dumps({**globals()[arguments.pop("job")](**arguments), "megabytes": _megabytes()}))
