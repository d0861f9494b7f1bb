"""The results of studies as Datasets."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from xarray import Dataset

from latsim.model.sources import WavePacket
from latsim.studies.comparison import Comparison
from latsim.studies.designs import Design
from latsim.studies.heat.conductance import Conductance
from latsim.studies.motion.plane import PlaneSimulation
from latsim.studies.motion.simulation import Simulation
from latsim.studies.resonances.found import Dips, Resonances
from latsim.studies.resonances.poles import Resonance
from latsim.studies.scattering import Channel, ScatteringMatrix
from latsim.views.datasets import attributes, cell_axes, positions, wave_inputs

_DISPLACEMENT = {"long_name": "displacement; the real part, if complex"}
_NO_RESONANCE = Resonance(complex(np.nan, np.nan), np.nan, resolved=False)


def _along(dim: str, items: Sequence[Any], **types: type) -> dict[str, Any]:
    """A variable along `dim` for each named attribute of the items. As a float, None becomes NaN."""
    return {name: (dim, np.array([getattr(item, name) for item in items], kind)) for name, kind in types.items()}


def comparison_dataset(comparison: Comparison) -> Dataset:
    solutions = list(comparison.solutions.values())
    variables = _along("solver", solutions, **dict.fromkeys([*solutions[0].powers, "error_estimate"], float))
    variables |= _along("pair", comparison.differences, difference=float, allowed=float)
    variables |= {"agree": comparison.agree, "confirmed": comparison.confirmed, "digits": comparison.digits}
    labels = {"solver": np.array(list(comparison.solutions), object), **_along("solver", solutions, method=object)}
    labels |= _along("pair", comparison.differences, first=object, second=object)
    options = {
        f"{solver}.{name}": value
        for solver, method in comparison.methods.items()
        for name, value in vars(method).items()
    }
    inputs: dict[str, Any] = wave_inputs(solutions[0].wave) | {
        "options": json.dumps(options),
        "skipped": json.dumps(comparison.skipped),
    }
    return Dataset(variables, labels, attributes("comparison", solutions[0].geometry, **inputs))


def _channel_labels(dim: str, channels: Sequence[Channel]) -> dict[str, Any]:
    labels = _along(dim, channels, side=object, order=float, branch=float, duct_index=float, kx=float, ky=float)
    if any(channel.duct is not None for channel in channels):
        labels |= _along(dim, channels, duct=float)
    names = np.array([str(channel) for channel in channels], object)
    return {f"{dim}_channel": (dim, names)} | {f"{dim}_{name}": values for name, values in labels.items()}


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
    return Dataset(variables, labels, attributes("scattering matrix", result.geometry, result.warnings, **inputs))


def resonances_dataset(found: Resonances) -> Dataset:
    variables = _along("resonance", found, omega=complex, quality=float, error_estimate=float, resolved=bool)
    return Dataset(variables, attrs=attributes("resonances", found.geometry, found.warnings, **found.settings))


def dips_dataset(found: Dips) -> Dataset:
    poles = [dip.resonance or _NO_RESONANCE for dip in found]
    of_poles = _along("dip", poles, omega=complex, quality=float, error_estimate=float, resolved=bool)
    variables = _along("dip", found, omega=float, transmittance=float, width=float)
    variables |= {f"resonance_{name}": values for name, values in of_poles.items()}
    variables["curve"] = "curve_omega", found.curve.transmittance, {"long_name": "transmittance"}
    return Dataset(
        variables,
        {"curve_omega": found.curve.omega},
        attributes("dips", found.geometry, found.warnings, **found.settings),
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
    return Dataset(variables, labels, attributes("conductance", result.geometry, result.warnings, **result.settings))


def design_dataset(result: Design) -> Dataset:
    """With the spectra that `Design.plot` draws, one after another along `sample`."""
    candidates = result.candidates
    geometries = [each.geometry for each in result.candidates]
    variables = _along("candidate", candidates, transmittance=float, omega=float, direct_transmittance=float)
    variables |= _along("candidate", candidates, confirmed=bool, bandwidth=float)
    low, high = np.array([each.stop_band or (np.nan, np.nan) for each in candidates]).T
    variables |= {"stop_band_low": ("candidate", low), "stop_band_high": ("candidate", high)}
    variables |= {"meets_target": result.meets_target, "searched": result.searched}
    labels = {"candidate": np.arange(len(candidates))}
    labels |= _along("candidate", geometries, spacing=int, stagger=int, length=int)

    curves = result.curves()
    variables["curve"] = "sample", np.concatenate([curve.transmittance for curve in curves]), {"long_name": "T"}
    samples = {
        "curve_candidate": ("sample", np.repeat(np.arange(len(curves)), [len(curve.omega) for curve in curves])),
        "curve_omega": ("sample", np.concatenate([curve.omega for curve in curves])),
    }
    inputs: dict[str, Any] = {"band": result.band, **result.angle, "branch": result.branch, "target": result.target}
    described = {"geometry": json.dumps([geometry.describe() for geometry in geometries])}
    return Dataset(variables, labels | samples, attributes("design", **inputs, **result.settings) | described)


def _source_inputs(run: Simulation | PlaneSimulation) -> dict[str, Any]:
    source = run.source
    if source is None:
        return {}
    if isinstance(source, WavePacket):
        return {"source": "wave packet", **wave_inputs(source.wave), "width": source.width, "distance": source.distance}
    return {"source": "point force", **wave_inputs(source)}


def _readings(run: Simulation | PlaneSimulation, energies: tuple[str, ...], **inputs: Any) -> Dataset:
    """The energies, and the probes if the run kept any."""
    lattice = run.geometry.lattice
    settings = dict(run.settings)
    probe_sites = settings.pop("probes", ())
    variables: dict[str, Any] = {name: ("time", getattr(run, name)) for name in energies}
    labels: dict[str, Any] = {"time": run.time}
    if run.probes.size:
        components = {"component": cell_axes(lattice)["component"]} if lattice.in_plane else {}
        variables["probes"] = ("probe_time", "probe", *components), run.probes, _DISPLACEMENT
        labels |= {"probe_time": run.probe_time, **components}
        names = "probe_x", "probe_y", "probe_site"
        labels |= {name: ("probe", values) for name, values in zip(names, probe_sites, strict=False)}
    inputs = _source_inputs(run) | inputs | {"dt": run.dt, "steps": run.steps} | settings
    return Dataset(variables, labels, attributes("simulation", run.geometry, run.warnings, **inputs))


def simulation_dataset(run: Simulation) -> Dataset:
    energies = "energy", "energy_inside", "energy_left", "energy_right"
    dataset = _readings(run, energies, floquet_phase=run.floquet_phase)
    lattice = run.geometry.lattice
    if not run.snapshots.size:
        return dataset
    rows = run.y
    axes = cell_axes(lattice)
    dataset["snapshots"] = ("snapshot_time", "y", "column", *axes), run.snapshots, _DISPLACEMENT
    labels = {"snapshot_time": run.snapshot_time, "y": rows, "x": (("y", "column"), run.x), **axes}
    return dataset.assign_coords(labels | positions(lattice, run.x, rows[:, None], ("y", "column")))


def plane_simulation_dataset(run: PlaneSimulation) -> Dataset:
    dataset = _readings(run, ("energy",), floquet_phase=None)
    lattice = run.geometry.lattice
    if not run.snapshots.size:
        return dataset
    axes = cell_axes(lattice)
    dataset["snapshots"] = ("snapshot_time", "y", "x", *axes), run.snapshots, _DISPLACEMENT
    labels = {"snapshot_time": run.snapshot_time, "y": run.y, "x": run.x, **axes}
    return dataset.assign_coords(labels | positions(lattice, run.x, run.y[:, None], ("y", "x")))
