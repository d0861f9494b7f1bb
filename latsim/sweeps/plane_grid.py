"""The points of a sweep in the open plane, and their Dataset."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim import _checks
from latsim._memory import require_memory
from latsim._types import Array, Ints
from latsim.errors import LatsimError, Status
from latsim.methods.options import Method, as_method
from latsim.methods.solver import Solver
from latsim.methods.table import solver_for
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.springs import read_probes
from latsim.modes.plane.problem import refuse_beta
from latsim.results.labels import force_inputs
from latsim.results.plane_solution import PlaneSolution
from latsim.sweeps.axes import axis_of, frequency_axes, index_axis
from latsim.sweeps.dataset import labelled_dataset
from latsim.sweeps.grid import BYTES_PER_POINT
from latsim.sweeps.plane_part import PlanePart
from latsim.sweeps.points import Points
from latsim.sweeps.records import plane_record

if TYPE_CHECKING:
    from xarray import Dataset

_TASK_SECONDS = 0.4
_MOST_ANGLES = {"green": 512}
_MOST_FIELDS = 64
"""Angles in one solve, by a method that holds the whole field of each."""
_NOT_DEFINED = "NaN with damping, where the waves die out before they are far away"


def plane_incidence(given: dict[str, Any]) -> tuple[dict[str, Array], PointForce | None]:
    """From the arguments of `sweep`: the axes that follow omega, and any force."""
    given = {name: value for name, value in given.items() if value is not None and value is not False}
    if "beta_deg" in given:
        raise refuse_beta()
    for name in given.keys() - {"theta_deg", "branch", "force_site", "force_direction"}:
        raise LatsimError(
            f"{name} has no meaning in the open plane, which has no ducts, period or orders. Leave it out."
        )
    if ("force_site" in given) == ("theta_deg" in given):
        raise LatsimError("Give exactly one of theta_deg, for a plane wave, and force_site, for a point force.")
    if "force_site" in given:
        if "branch" in given:
            raise LatsimError("A force sets off every branch. Leave branch out.")
        force = PointForce(1.0, site=given["force_site"], direction=given.get("force_direction"))
        return {name: np.array(value) for name, value in force_inputs(force).items()}, force
    if "force_direction" in given:
        raise LatsimError("force_direction goes with force_site, and a plane wave has none. Leave it out.")
    branches = {"branch": index_axis("branch", given["branch"])} if "branch" in given else {}
    return {**branches, "theta_deg": axis_of("theta_deg", _checks.reals("theta_deg", given["theta_deg"]))}, None


@dataclass(frozen=True, kw_only=True)
class PlaneGrid(Points):
    """Points are numbered by geometry, damping, branch and omega, with the angle changing fastest."""

    geometries: list[Plane]
    force: PointForce | None
    probes: tuple[Ints, Ints, Ints]

    @classmethod
    def of(
        cls, listed: list[Any], many: bool, omega: object, damping: object, probes: object, method: Method, **wave: Any
    ) -> "PlaneGrid":
        for other in listed:
            if not isinstance(other, Plane):
                raise LatsimError(f"One sweep cannot hold both a Plane and {other!r:.80}. Sweep each kind by itself.")
        incidence, force = plane_incidence(wave)
        frequencies, dampings = frequency_axes(omega, damping)
        angle = {"theta_deg": incidence.pop("theta_deg")} if force is None else {}
        axes = {**({} if dampings is None else {"damping": dampings}), **incidence, "omega": frequencies, **angle}

        has_no_power = np.any(axes.get("damping", 0)) or any(plane.semi_infinite for plane in listed)
        if probes is None:
            probes = [(0, 0, 0)] if has_no_power else []
        sites = [read_probes(probes, plane.lattice.sites_per_cell) for plane in listed]
        if len(sites[0][0]) and len({plane.lattice.components for plane in listed}) > 1:
            raise LatsimError(
                "Probes cannot hold both scalar and in-plane motion. Sweep each kind of lattice by itself."
            )
        size = len(listed) * math.prod(axis.size for axis in axes.values())
        require_memory(
            (BYTES_PER_POINT + 100 * len(sites[0][0])) * size,
            f"A sweep of {size:,} points",
            "Split it into smaller sweeps.",
        )
        for plane in listed:
            plane.lattice.check_branch(int(np.max(axes.get("branch", 0))))
        chosen = [solver_for(method, plane, force).options for plane in listed]
        return cls(
            geometries=listed,
            many_geometries=many,
            method=method,
            chosen=chosen,
            axes=axes,
            force=force,
            probes=sites[0],
        )

    @cached_property
    def _solvers(self) -> list[Solver]:
        return [solver_for(self.method, plane, self.force) for plane in self.geometries]

    @property
    def _angles(self) -> Array:
        return np.ravel(self.axes.get("theta_deg", 0.0))

    @property
    def record(self) -> np.dtype[Any]:
        return plane_record(len(self.probes[0]) * self.geometries[0].lattice.components)

    def further_inputs(self) -> dict[str, Any]:
        return {"probes": json.dumps(np.transpose(self.probes).tolist())}

    @property
    def is_compiled(self) -> bool:
        return False

    def largest_memory(self) -> float:
        return max(solver.memory() for solver in self._solvers)

    def advice(self, point: int, error: float) -> str:
        return self._solvers[point * len(self.geometries) // len(self)].advice

    def seconds(self) -> float:
        return sum(solver.seconds() for solver in self._solvers) * len(self) / len(self.geometries) / len(self._angles)

    def _solves(self, points: range) -> Iterator[range]:
        """The runs of points that share a solve."""
        start = points.start
        angles = len(self._angles)
        while start < points.stop:
            most = _MOST_ANGLES.get(self.chosen[start * len(self.geometries) // len(self)].name, _MOST_FIELDS)
            stop = min(start + most, start - start % angles + angles, points.stop)
            yield range(start, stop)
            start = stop

    def parts(self, points: range) -> list[PlanePart]:
        parts = []
        for run in self._solves(points):
            which, *indices = np.unravel_index(run.start, self.shape)
            at = {
                name: axis.ravel()[index].item() for (name, axis), index in zip(self.axes.items(), indices, strict=True)
            }
            omega = complex(at["omega"], at["damping"]) if at.get("damping") else at["omega"]
            angles = self._angles[run.start % len(self._angles) :][: len(run)]
            wave = omega, angles, at.get("branch", 0), self.force
            parts.append(PlanePart(self.geometries[which], self.chosen[which], *wave, self.probes))
        return parts

    def tasks(self) -> Iterator[range]:
        seconds = [solver.seconds() for solver in self._solvers]
        start = 0
        spent = 0.0
        for run in self._solves(range(len(self))):
            spent += seconds[run.start * len(self.geometries) // len(self)]
            if spent >= _TASK_SECONDS or run.stop == len(self):
                yield range(start, run.stop)
                start = run.stop
                spent = 0.0

    def dataset(self, results: Array) -> "Dataset":
        """From a record for each point."""
        is_solved = results["status"] <= Status.INACCURATE
        columns = {}
        if self.force is None:
            is_endless = np.repeat(
                [plane.semi_infinite for plane in self.geometries], len(self) // len(self.geometries)
            )
            columns["cross_section"] = np.where(is_endless & is_solved, np.inf, results["radiated"])
        else:
            columns["radiated_power"] = results["radiated"].copy()
        if self.lossy:
            columns["absorptance"] = results["absorptance"].copy()
        dataset = labelled_dataset(self, results, columns)
        if self.force is None:
            dataset["cross_section"].attrs["comment"] = f"infinite for a semi-infinite line; {_NOT_DEFINED}"
        else:
            dataset["radiated_power"].attrs["comment"] = _NOT_DEFINED

        if len(self.probes[0]):
            points = dataset["status"]
            in_plane = self.geometries[0].lattice.in_plane
            labels: dict[str, Any] = {"component": np.array(["x", "y"], object)} if in_plane else {}
            values = np.where(is_solved[:, None], results["field"], complex(np.nan, np.nan))
            values = values.reshape(*points.shape, len(self.probes[0]), *[2] * in_plane)
            dataset["field"] = (*points.dims, "probe", *labels), values, {"long_name": "total displacement"}
            labels |= {
                f"probe_{name}": ("probe", each) for name, each in zip(("x", "y", "site"), self.probes, strict=True)
            }
            dataset = dataset.assign_coords(labels)
        return dataset.transpose("geometry", "omega", ..., missing_dims="ignore")


def summary_of(solution: PlaneSolution) -> "Dataset":
    """One solution as a sweep of one point."""
    wave = solution.wave
    if isinstance(wave, PointForce):
        named: dict[str, Any] = {"force_site": wave.site, "force_direction": wave.direction}
    else:
        named = {"theta_deg": wave.theta_deg, "branch": wave.branch or None}
    grid = PlaneGrid.of([solution.geometry], False, wave.omega, None, [], solution.asked, **named)
    grid = replace(grid, chosen=[as_method(solution.method)])
    results = grid.failed(1)
    powers = solution.powers
    results["radiated"] = powers.get("cross_section", powers.get("radiated_power", np.nan))
    results["absorptance"], results["error_estimate"] = solution.absorptance, solution.error_estimate
    results["status"] = Status.INACCURATE if solution.error_estimate > solution.tolerance else Status.OK
    return grid.dataset(results)
