"""The numbers in dispersion diagrams: the bands of strip and duct, and those of a lattice along a path."""

from typing import NamedTuple

import numpy as np

from latsim._types import Floats
from latsim.errors import TooLargeError
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.leads import RIGHT, Lead

_MOST_DUCT_BANDS = 500
"""Without a closed form, each point of the picture is an eigenvalue problem of this size."""


def strip_bands(geometry: StripGeometry, kx: Floats, phase: float) -> Floats:
    """Of one period of the intact lattice, or of the intact guide."""
    lead = geometry.leads[RIGHT]
    if not lead.is_periodic:
        return duct_bands(lead, kx)
    lattice = lead.lattice
    orders = np.arange(geometry.spacing)
    along_a2 = (phase + 2 * np.pi * orders - geometry.stagger * kx[:, None]) / geometry.spacing
    steps = np.stack(np.broadcast_arrays(kx[:, None], along_a2), axis=-1)
    return lattice.bands.frequencies(steps @ np.linalg.inv(lattice.vectors).T).reshape(len(kx), -1)


def duct_bands(lead: Lead, kx: Floats) -> Floats:
    """Duct by duct, along a last axis."""
    bands = [np.zeros((len(kx), 0))]
    for section in (duct.section for duct in lead.ducts):
        if section.bands > _MOST_DUCT_BANDS and not section.lattice.is_unit_square:
            raise TooLargeError(
                f"A duct of {section.rows:,} rows has {section.bands:,} bands, and a picture shows up to "
                f"{_MOST_DUCT_BANDS}. Use a smaller spacing or width."
            )
        bands.append(np.concatenate([section.frequencies(few) for few in np.array_split(kx, len(kx) // 8)]))
    return np.hstack(bands)


def phase_steps(geometry: StripGeometry) -> Floats:
    """From -pi to pi, and closer where stagger folds the strip's bands many times."""
    return np.linspace(-np.pi, np.pi, 401 + min(40 * abs(geometry.stagger) // geometry.spacing, 4000))


def _path_of_symmetry(lattice: Lattice) -> list[tuple[str, Floats]]:
    """The stops of a path around the zone, each with its usual letter, or else with its wave vector."""
    first, second = sorted(lattice.bands.reciprocal, key=lambda vector: abs(vector[1]) / np.linalg.norm(vector))
    second = second if first @ second >= 0 else -second
    corner = np.linalg.solve([first, second], [first @ first / 2, second @ second / 2])
    centre = "Γ", 0 * first
    ratio = np.linalg.norm(first) / np.linalg.norm(second)
    cosine = first @ second / (np.linalg.norm(first) * np.linalg.norm(second))
    if np.isclose(ratio, 1) and np.isclose(cosine, 0.5):
        return [centre, ("M", first / 2), ("K", corner), centre]
    if np.isclose(cosine, 0):
        at_x, at_y = lattice.bands.frequencies(np.array([first, second]) / 2)
        alike = np.allclose(at_x, at_y, atol=0)
        if np.isclose(ratio, 1) and alike:
            return [centre, ("X", first / 2), ("M", corner), centre]
        far = "M" if np.isclose(ratio, 1) else "S", corner
        return [centre, ("X", first / 2), far, ("Y", second / 2), centre, far]
    edge = [("({:.3g},\n{:.3g})".format(*k.round(12) + 0), k) for k in (first / 2, corner, second / 2)]
    return [centre, *edge, centre]


class BandPath(NamedTuple):
    """The bands from the centre of the zone to the middle of an edge, on to a corner, and back."""

    distance: Floats
    """Along the path."""
    kx: Floats
    ky: Floats
    omega: Floats
    """By distance and branch."""
    stop_distance: Floats
    stop_names: list[str]


def band_path(lattice: Lattice) -> BandPath:
    names, points = zip(*_path_of_symmetry(lattice), strict=True)
    stops = np.array(points)
    stop_distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(stops, axis=0), axis=1)))
    distance = np.unique(np.append(np.linspace(0, stop_distance[-1], 400), stop_distance))
    kx, ky = (np.interp(distance, stop_distance, part) for part in stops.T)
    return BandPath(distance, kx, ky, lattice.frequencies(kx, ky), stop_distance, list(names))
