"""What the defects do to waves longer than any that were solved.

Below their slowest feature they act on a wave as on a static load, and the share of the transmission that they keep
tends to a limit: as omega^2, or as slowly as sqrt(omega) where ducts bend like beams. Frequencies are counted from the
gap below the bands, if there is one.
"""

import math
from dataclasses import dataclass

import numpy as np

from latsim._types import Floats
from latsim.direct.region import ScatteringRegion
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry
from latsim.model.springs import HELD
from latsim.studies.heat.quadrature import Panels
from latsim.studies.heat.transmission import Transmission

WELL_BELOW = 0.1
"""At this share of the slowest feature, the first term in omega^2 describes the approach to the limit."""
_LEAST_FREQUENCY = 1e-100
"""Over the lattice's `frequency_unit`. The squares of lower frequencies come too near to underflow."""
_SLOW_REMAINDER = 3
"""As sqrt(omega), the ratio changes up to so many times as much below the table as over its first panel."""
_MOST_SITES = 2_000_000
"""The largest region whose connections are searched: about a second and 0.5 GB."""


def slowest_feature(geometry: StripGeometry, gap: float) -> float:
    """A frequency below every resonance and crossover of the defects.

    A mass m reflects above about 1 / m, a spring k above k, and the two together ring at sqrt(k / m). None of these is
    below 1 / (m + 1 / k), with the mass of all the sites among the defects and all their springs in series. The units
    are the lattice's stiffest spring and its `frequency_unit`. With several components a beam bends more slowly than
    it stretches, by a factor of up to its length. A gap adds its square to that of the frequency.
    """
    lattice = geometry.lattice
    bounds = Bounds.around(geometry)
    stiffnesses = np.abs(lattice.table.stiffness)
    stiffest = float(stiffnesses.max())
    unit_mass = stiffest / lattice.frequency_unit**2
    cells = bounds.size(geometry) / lattice.branches
    mass = cells * float(lattice.masses.sum()) / unit_mass
    compliance = cells * float(np.sum(stiffest / stiffnesses))
    if geometry.crack_length is None:
        defects = geometry.defects()
        mass += sum(defects.masses.value.tolist()) / unit_mass
        compliance += sum(stiffest / abs(stiffness) for stiffness in defects.stiffnesses.tolist() if stiffness)
    beam_length = (bounds.last - bounds.first + 1) / geometry.period.n if lattice.components > 1 else 1
    without_gap = lattice.frequency_unit / (mass + compliance) / beam_length
    return without_gap * (without_gap / (math.hypot(gap, without_gap) + gap)) if gap else without_gap


def static_limit(geometry: StripGeometry) -> float | None:
    """The share of the transmission that is kept as omega tends to 0, where the connections alone settle it.

    A long enough wave moves all that is joined to it as one body. So it passes whole if springs join the two sides
    and neither a pin nor a spring to ground holds them, and otherwise not at all. Semi-infinite cracks keep a share
    that depends on their stagger. With several components the connections settle nothing: springs may join the sides
    and yet not resist shear.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    is_large = Bounds.around(geometry).size(geometry) > _MOST_SITES
    if is_large or geometry.semi_infinite or geometry.lattice.components > 1:
        return None
    core = ScatteringRegion(geometry)
    strip = core.strip
    bonds = strip.strands
    whole = bonds.end != HELD
    springs = coo_array((np.ones(whole.sum()), (bonds.start[whole], bonds.end[whole])), shape=(len(strip),) * 2)
    _, body = connected_components(springs, directed=False)
    left, right = (set(body[cut.inner].tolist()) for cut in core.cuts)
    held = set(body[strip.pinned].tolist()) | set(body[bonds.start[~whole]].tolist())
    return 1.0 if left & right and not held & (left | right) else 0.0


@dataclass(frozen=True)
class LongWaves:
    """The ratio of the transmission to that of the intact lattice, and its error, below a table of it.

    From `onset` down, the ratio goes from the table's last value to `limit`.
    """

    onset: float
    last: float
    last_error: float
    """How far the ratio may be from `last`, between `onset` and the table."""
    limit: float
    limit_error: float

    @classmethod
    def below(cls, table: Panels, lowest: float, transmission: Transmission) -> "LongWaves":
        """For a table that starts at the frequency `lowest`."""
        geometry = transmission.geometry
        gap = transmission.gap
        if not geometry.defect_count:
            return cls(onset=lowest, last=1.0, last_error=0.0, limit=1.0, limit_error=0.0)
        last = float(table.values[0, 0])
        onset = min(lowest, WELL_BELOW * slowest_feature(geometry, gap))
        limit = None if gap else static_limit(geometry)
        if onset < lowest:
            last_error = 1.0  # a feature may lie in between
        else:
            # As omega^2, the ratio changes 15 times as much over the table's last factor 4 as below it.
            last_values = table.values[transmission.intervals.omega(table.nodes) <= 4 * lowest]
            last_error = float(np.ptp(last_values) + table.mean_uncertainty[0])
            if gap or geometry.lattice.components > 1:
                last_error *= _SLOW_REMAINDER
            if gap:
                last_error += last  # at the bottom of a band almost any defect, however weak, reflects all
            if limit is not None and abs(last - limit) > 0.5 + table.mean_uncertainty[0]:
                limit = None  # a site at a cut belongs to the defects, and hangs from neither side
        if limit is None or onset < _LEAST_FREQUENCY * geometry.lattice.frequency_unit:
            return cls(onset=lowest, last=last, last_error=last_error, limit=last, limit_error=last_error)
        last_error = min(last_error + abs(last - limit), 1.0)
        return cls(onset=onset, last=last, last_error=last_error, limit=limit, limit_error=0.0)

    @property
    def frozen(self) -> float:
        """A temperature at which all the heat is carried by waves that have reached the limit."""
        return 1e-8 * self.onset

    def _nearness(self, omega: Floats) -> Floats:
        """1 at the onset and above it, and 0 in the limit."""
        return np.asarray(np.minimum(omega / self.onset, 1) ** 2)

    def ratio(self, omega: Floats) -> Floats:
        return self.limit + (self.last - self.limit) * self._nearness(omega)

    def error(self, omega: Floats) -> Floats:
        return np.maximum(self.limit_error, self.last_error * self._nearness(omega))
