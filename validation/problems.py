"""Problems to solve: the rows of the reference tables, and seeded random ones."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import latsim
from validation.reference import records

Wave = latsim.PlaneWave | latsim.DuctMode | latsim.GuidedMode


class Row(NamedTuple):
    table: str
    case: str
    geometry: latsim.Geometry
    wave: Wave
    reflectance: float
    transmittance: float
    tolerance: float

    def error_of(self, solution: latsim.Solution) -> float:
        """The larger of the errors in R and T; NaN if either is."""
        errors = solution.reflectance - self.reflectance, solution.transmittance - self.transmittance
        return float(np.abs(errors).max())


def lattice_of(description: dict[str, Any]) -> latsim.Lattice:
    arguments = dict(description)
    make = getattr(latsim.Lattice, arguments.pop("name")) if "name" in arguments else latsim.Lattice
    lattice: latsim.Lattice = make(**arguments)
    return lattice


def number_of(value: Any) -> complex:
    """A complex number is listed as [real, imaginary]."""
    return complex(*value) if isinstance(value, list) else float(value)


def _stiffness_of(value: Any) -> Any:
    """A matrix is listed by rows."""
    return value if np.ndim(value) == 2 else number_of(value)


def _listed(record: dict[str, Any]) -> dict[str, Any]:
    return {
        "bonds": {(tuple(start), tuple(end)): _stiffness_of(value) for start, end, value in record.get("bonds", ())},
        "masses": {tuple(site): number_of(mass) for site, mass in record.get("masses", ())},
        "grounds": {tuple(site): number_of(value) for site, value in record.get("grounds", ())},
        "pinned": record.get("pinned", ()),
    }


def lines_of(record: dict[str, Any]) -> list[Any]:
    lines = record.get("lines", ())
    return [getattr(latsim, line["kind"])(float(line["length"]), tip=line["tip"]) for line in lines]


def plane_problem(record: dict[str, Any]) -> tuple[latsim.Plane, latsim.PlaneWave | latsim.PointForce]:
    """Of an entry of `plane.json`."""
    geometry, wave = record["geometry"], dict(record["wave"])
    lattice = lattice_of(geometry.get("lattice", {"name": "square"}))
    kind, omega = getattr(latsim, wave.pop("kind")), number_of(wave.pop("omega"))
    return latsim.Plane(lines=lines_of(geometry), **_listed(geometry), lattice=lattice), kind(omega, **wave)


def plane_error(solution: latsim.PlaneSolution, record: dict[str, Any]) -> float:
    """The largest in the field, the far field and the cross-section; relative for the last, and for fields above 1."""
    x, y, field = zip(*((x, y, number_of(value)) for x, y, value in record["field"]), strict=True)
    errors = list(np.abs(solution.field(x, y) - field) / np.maximum(np.abs(field), 1))
    if "far_field" in record:
        angles, far = zip(*((angle, number_of(value)) for angle, value in record["far_field"]), strict=True)
        errors += list(np.abs(solution.far_field(angles) - far))
    if "cross_section" in record:
        errors.append(abs(solution.cross_section / record["cross_section"] - 1))
    return float(np.max(errors))


def geometry_of(record: dict[str, Any]) -> latsim.Geometry:
    record = record.get("geometry", record)
    lattice = lattice_of(record.get("lattice", {"name": "square"}))
    defects: dict[str, Any] = {"lines": lines_of(record), **_listed(record), "lattice": lattice}
    if "walls" in record:
        return latsim.Waveguide(width=record["width"], walls=record["walls"], **defects)
    spacing, stagger = int(record["spacing"]), int(record["stagger"])
    if "bonds" in record or "lines" in record:
        return latsim.DefectArray(spacing=spacing, stagger=stagger, **defects)
    length = float(record.get("length", "inf"))
    return latsim.CrackArray(spacing=spacing, stagger=stagger, length=length, lattice=lattice)


def wave_of(record: dict[str, Any]) -> Wave:
    record = record.get("wave", record)
    omega = number_of(record["omega"])
    if record.get("kind") == "GuidedMode":
        return latsim.GuidedMode(omega, index=record["index"])
    if "index" in record:
        return latsim.DuctMode(omega, index=int(record["index"]), floquet_phase=float(record["floquet_phase"]))
    if "theta_deg" in record:
        return latsim.PlaneWave(omega, theta_deg=float(record["theta_deg"]), branch=record.get("branch", 0))
    return latsim.PlaneWave(omega, beta_deg=float(record["beta_deg"]))


def reference_rows() -> list[Row]:
    return [
        Row(
            name.partition(".")[0],
            record.get("case", "random"),
            geometry_of(record),
            wave_of(record),
            float(record["reflectance"]),
            float(record["transmittance"]),
            float(record.get("tolerance", 1e-10)),
        )
        for name in ("finite.csv", "semi_infinite.csv", "duct.csv", "long.csv", "defects.json")
        for record in records(name)
    ]


def solve(geometry: latsim.Geometry, wave: Wave, method: str | latsim.Method = "auto") -> latsim.Solution:
    """`latsim.solve` for a caller that measures the error itself."""
    with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
        return latsim.solve(geometry, wave, method)


def slowest_speed(geometry: latsim.Geometry, wave: Wave) -> float:
    """How slowly any wave crosses the columns, evanescent ones too. It is 0 at a threshold.

    On the unit square lattice that is |sin kx - (M / N) sin ky|. On others it is the like of that for the waves that
    propagate, and for all waves half the least difference in wave number from one that runs the other way.
    """
    in_strip = latsim.strip_modes(geometry, wave.omega, solve(geometry, wave).floquet_phase)
    in_duct = latsim.duct_modes(geometry, wave.omega) if geometry.semi_infinite else ()
    lattice = geometry.lattice
    if lattice == latsim.Lattice.square():
        speeds = [abs(np.sin(mode.kx) - geometry.stagger / geometry.spacing * np.sin(mode.ky)) for mode in in_strip]
        return float(min(speeds + [abs(np.sin(mode.kx)) for mode in in_duct]))
    stiffness = max(float(np.abs(spring.stiffness).max()) for spring in lattice.springs)
    speeds = [abs(mode.flux) / (stiffness * geometry.spacing) for mode in in_strip + in_duct if mode.propagating]
    for modes in filter(None, (in_strip, in_duct)):
        factors = np.exp(1j * np.nan_to_num([(mode.kx, mode.ky) for mode in modes]) @ lattice.vectors.T)
        if modes is in_duct:
            factors = factors[:, :1]
        right, left = (factors[[mode.direction == side for mode in modes]] for side in (1, -1))
        speeds.append(np.linalg.norm(np.log(right[:, None] / left), axis=-1).min() / 2)
    return float(min(speeds))


def random_problems(kind: str, seed: int = 0) -> Iterator[tuple[latsim.CrackArray, Wave]]:
    """Endless problems away from thresholds: "finite", or semi-infinite with incidence from "bulk" or "duct"."""
    random = np.random.default_rng(seed)
    while True:
        spacing, stagger, length = random.integers([1, -9, 1], [9, 10, 14]).tolist()
        cracks = latsim.CrackArray(spacing=spacing, stagger=stagger, length=length if kind == "finite" else math.inf)
        omega = random.uniform(0.2, 2.7)
        angle = random.uniform(-180, 180)
        index = int(random.integers(spacing))
        wave: Wave = latsim.PlaneWave(omega, beta_deg=angle)
        if kind == "duct":
            wave = latsim.DuctMode(omega, index=index, floquet_phase=math.radians(angle))
        try:
            if slowest_speed(cracks, wave) > 0.2:
                yield cracks, wave
        except latsim.NoSuchWaveError:
            continue
