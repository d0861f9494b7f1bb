"""The results of studies as Datasets."""

import json
from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np
from xarray import Dataset

from latsim.model.sources import PointForce, WavePacket
from latsim.results.labels import PROBE_LABELS, wave_inputs
from latsim.studies.checking.diagnosis import Diagnosis
from latsim.studies.checking.result import Check
from latsim.studies.comparison import Comparison
from latsim.studies.designs import Design
from latsim.studies.heat.conductance import Conductance
from latsim.studies.motion.records import PlaneSimulation, Simulation
from latsim.studies.resonances.dips import Dips, Resonances
from latsim.studies.resonances.poles import Resonance
from latsim.studies.scattering import Channel, ScatteringMatrix
from latsim.views.kinds import (
    COLOURS,
    CURVES,
    Picture,
    along,
    attributes,
    cell_axes,
    component_axis,
    positions,
    registered,
)

_DISPLACEMENT = {"long_name": "displacement; the real part, if complex"}
_ENERGIES = "energy", "energy_inside", "energy_left", "energy_right"
_OF_RESONANCE = {"omega": complex, "quality": float, "error_estimate": float, "resolved": bool}
_NO_RESONANCE = Resonance(complex(np.nan, np.nan), np.nan, resolved=False)


@registered("comparison", (Comparison,), Picture(("charts.draw_differences",)))
def comparison_dataset(comparison: Comparison) -> Dataset:
    solutions = list(comparison.solutions.values())
    variables = along("solver", solutions, **dict.fromkeys([*solutions[0].powers, "error_estimate"], float))
    variables |= along("pair", comparison.differences, difference=float, allowed=float)
    variables |= {"agree": comparison.agree, "confirmed": comparison.confirmed, "digits": comparison.digits}
    labels = {"solver": np.array(list(comparison.solutions), object), **along("solver", solutions, method=object)}
    labels |= along("pair", comparison.differences, first=object, second=object)
    options = {
        f"{solver}.{name}": value
        for solver, method in comparison.methods.items()
        for name, value in vars(method).items()
    }
    inputs: dict[str, Any] = wave_inputs(solutions[0].wave) | {
        "options": json.dumps(options),
        "skipped": json.dumps(comparison.skipped),
    }
    return Dataset(variables, labels, attributes(solutions[0].geometry, **inputs))


def _channel_labels(dim: str, channels: Sequence[Channel]) -> dict[str, Any]:
    labels = along(dim, channels, side=object, order=float, branch=float, duct_index=float, kx=float, ky=float)
    if any(channel.duct is not None for channel in channels):
        labels |= along(dim, channels, duct=float)
    names = np.array([str(channel) for channel in channels], object)
    return {f"{dim}_channel": (dim, names)} | {f"{dim}_{name}": values for name, values in labels.items()}


@registered("scattering matrix", (ScatteringMatrix,), Picture(("charts.draw_matrix",), options=COLOURS))
def scattering_dataset(result: ScatteringMatrix) -> Dataset:
    meaning = {"long_name": "amplitude that leaves for unit amplitude that arrives, each at unit power"}
    variables = {
        "matrix": (("outgoing", "incoming"), np.asarray(result.matrix, complex), meaning),
        "absorptance": ("incoming", result.absorptance),
        "total_transmission": result.total_transmission,
        "error_estimate": result.error_estimate,
    }
    labels = _channel_labels("outgoing", result.outgoing) | _channel_labels("incoming", result.incoming)
    inputs = {"omega": result.omega, "floquet_phase": result.floquet_phase, "method": result.method}
    return Dataset(variables, labels, attributes(result.geometry, result.warnings, **inputs))


@registered("resonances", (Resonances,), Picture(("charts.draw_resonances",), options=CURVES))
def resonances_dataset(found: Resonances) -> Dataset:
    variables = along("resonance", found, **_OF_RESONANCE)
    return Dataset(variables, attrs=attributes(found.geometry, found.warnings, **found.settings))


@registered("dips", (Dips,), Picture(("charts.draw_dips",), options=CURVES))
def dips_dataset(found: Dips) -> Dataset:
    of_poles = along("dip", [dip.resonance or _NO_RESONANCE for dip in found], **_OF_RESONANCE)
    variables = along("dip", found, omega=float, transmittance=float, width=float)
    variables |= {f"resonance_{name}": values for name, values in of_poles.items()}
    variables["curve"] = "curve_omega", found.curve.transmittance, {"long_name": "transmittance"}
    labels = {"curve_omega": found.curve.omega}
    return Dataset(variables, labels, attributes(found.geometry, found.warnings, **found.settings))


@registered(
    "conductance", (Conductance,), Picture(("charts.draw_fraction", "charts.draw_transmission"), options=CURVES)
)
def conductance_dataset(result: Conductance) -> Dataset:
    """Temperatures that were given as a table are listed row by row."""
    dims = ("temperature",) if np.ndim(result.temperature) else ()

    def listed(values: Any, **attrs: str) -> tuple[Any, ...]:
        return dims, np.ravel(values) if dims else values, attrs

    variables = {
        "conductance": listed(result.conductance, units="k_B omega_0"),
        "fraction": listed(result.fraction, long_name="conductance over that of the intact lattice"),
        "error_estimate": listed(result.error_estimate, units="k_B omega_0"),
        "transmission": ("omega", result.transmission),
        "intact_transmission": ("omega", result.intact_transmission),
    }
    labels = {"temperature": listed(result.temperature, units="hbar omega_0 / k_B"), "omega": result.omega}
    return Dataset(variables, labels, attributes(result.geometry, result.warnings, **result.settings))


@registered("design", (Design,), Picture(("charts.draw_design",), options=CURVES))
def design_dataset(result: Design) -> Dataset:
    """With the spectra that `Design.plot` draws, one after another along `sample`."""
    candidates = result.candidates
    geometries = [each.geometry for each in result.candidates]
    variables = along("candidate", candidates, transmittance=float, omega=float, direct_transmittance=float)
    variables |= along("candidate", candidates, confirmed=bool, bandwidth=float)
    low, high = np.array([each.stop_band or (np.nan, np.nan) for each in candidates]).T
    variables |= {"stop_band_low": ("candidate", low), "stop_band_high": ("candidate", high)}
    variables |= {"meets_target": result.meets_target, "searched": result.searched}
    labels = {"candidate": np.arange(len(candidates))}
    labels |= along("candidate", geometries, spacing=int, stagger=int, length=int)

    curves = result.curves()
    variables["curve"] = "sample", np.concatenate([curve.transmittance for curve in curves]), {"long_name": "T"}
    samples = {
        "curve_candidate": ("sample", np.repeat(np.arange(len(curves)), [len(curve.omega) for curve in curves])),
        "curve_omega": ("sample", np.concatenate([curve.omega for curve in curves])),
    }
    inputs: dict[str, Any] = {"band": result.band, **result.angle, "branch": result.branch, "target": result.target}
    described = {"geometry": json.dumps([geometry.describe() for geometry in geometries])}
    return Dataset(variables, labels | samples, attributes(**inputs, **result.settings) | described)


def _source_inputs(source: WavePacket | PointForce | None) -> dict[str, Any]:
    if source is None:
        return {}
    if isinstance(source, WavePacket):
        return {"source": "wave packet", **wave_inputs(source.wave), "width": source.width, "distance": source.distance}
    return {"source": "point force", **wave_inputs(source)}


@registered("simulation", (Simulation, PlaneSimulation), Picture(figure="saved.draw_run", options=("component",)))
def simulation_dataset(run: Simulation | PlaneSimulation) -> Dataset:
    """The energies, and any probes and snapshots. Where each row of those has its own x, they lie along `column`."""
    lattice = run.geometry.lattice
    settings = dict(run.settings)
    probe_sites = settings.pop("probes", ())
    variables: dict[str, Any] = {name: ("time", getattr(run, name)) for name in _ENERGIES if hasattr(run, name)}
    labels: dict[str, Any] = {"time": run.time}
    if run.probes.size:
        variables["probes"] = ("probe_time", "probe", *component_axis(lattice)), run.probes, _DISPLACEMENT
        labels |= {"probe_time": run.probe_time, **component_axis(lattice)}
        labels |= {name: ("probe", values) for name, values in zip(PROBE_LABELS, probe_sites, strict=False)}
    if run.snapshots.size:
        grid = "y", "column" if run.x.ndim > 1 else "x"
        variables["snapshots"] = ("snapshot_time", *grid, *cell_axes(lattice)), run.snapshots, _DISPLACEMENT
        labels |= {"snapshot_time": run.snapshot_time, "y": run.y, "x": (grid[-run.x.ndim :], run.x)}
        labels |= cell_axes(lattice) | positions(lattice, run.x, run.y[:, None], grid)
    inputs = _source_inputs(run.source) | {"floquet_phase": getattr(run, "floquet_phase", None)}
    inputs |= {"dt": run.dt, "steps": run.steps} | settings
    return Dataset(variables, labels, attributes(run.geometry, run.warnings, **inputs))


def _in_words(found: Diagnosis) -> dict[str, str]:
    """The attributes for the parts of a diagnosis that are not numbers, and not empty."""
    parts = {
        "diagnosis": ", ".join(found.changes),
        "diagnosis_mirrored": found.mirrored,
        "diagnosis_relabelled": found.relabelled,
        "diagnosis_slip": found.slip,
        "diagnosis_geometry": json.dumps(found.geometry.describe()) if found.geometry else "",
        "diagnosis_wave": repr(found.wave) if found.wave else "",
    }
    return {name: text for name, text in parts.items() if text}


_PICTURE = Picture(("checking.draw_errors", "checking.draw_remaining_errors"), "checking.draw_check", COLOURS)


@registered("check", (Check,), _PICTURE)
def check_dataset(check: Check) -> Dataset:
    lattice = check.geometry.lattice
    found = check.diagnosis
    position_x, position_y = lattice.position(check.x, check.y, check.s)
    sites = {"x": check.x, "y": check.y, "site": check.s, "position_x": position_x, "position_y": position_y}
    labels: dict[str, Any] = {name: ("point", values) for name, values in sites.items()}
    labels |= component_axis(lattice)
    dims = "point", *component_axis(lattice)
    summary = "verdict", "matches", "largest_error", "mean_error", "median_error", "uncertainty"
    variables: dict[str, Any] = {name: getattr(check, name) for name in summary}
    variables["verdict"] = np.array(check.verdict, object)
    variables |= {
        "displacement": (dims, check.values, {"long_name": "displacement in the table"}),
        "reference": (dims, check.reference, {"long_name": "latsim's total displacement"}),
        "error": ("point", check.error, {"long_name": "|displacement - reference|"}),
    }
    if found is not None:
        parts = vars(found) | {"factor": complex(found.factor), "shift_x": found.shift[0], "shift_y": found.shift[1]}
        variables |= {f"diagnosis_{name}": value for name, value in parts.items() if isinstance(value, Number)}
        variables |= {
            f"diagnosed_{name}": ("point", each) for name, each in zip("xys", check.diagnosed_sites, strict=True)
        }
        variables["remaining_error"] = "point", check.remaining_error, {"long_name": "error with the diagnosis undone"}
    inputs: dict[str, Any] = wave_inputs(check.wave) | {"method": check.method, "tolerance": check.tolerance}
    inputs |= {} if found is None else _in_words(found)
    inputs["notes"] = " ".join(check.notes) or None
    return Dataset(variables, labels, attributes(check.geometry, **inputs))
