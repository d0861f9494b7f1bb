"""The columns for small records, such as orders and dips, of which a table has a row for each."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from latsim.modes.listing import Mode
from latsim.results.plane_solution import FarWave
from latsim.results.solution import Order
from latsim.studies.comparison import Difference
from latsim.studies.designs import Candidate
from latsim.studies.resonances.dips import Dip
from latsim.studies.resonances.poles import Resonance
from latsim.studies.scattering import Channel
from latsim.views.tables import Table

_LABELS = {"order": "d", "branch": "d", "duct": "d", "duct_index": "d"}
_WAVE_VECTOR = {"kx": ".6f", "ky": ".6f"}


def _dips(dips: Sequence[Dip]) -> Table:
    rows = []
    for dip in dips:
        pole = dip.resonance
        of_pole = (None, None, None) if pole is None else (pole.omega, pole.quality, pole.resolved)
        rows.append((dip.omega, dip.transmittance, dip.width, *of_pole))
    headings = "omega", "transmittance", "width", "resonance", "quality", "resolved"
    return Table(headings, (".10g", ".3e", ".3e", ".7g", ".4g", ""), rows)


def _candidates(candidates: Sequence[Candidate]) -> Table:
    rows = []
    for each in candidates:
        sizes = each.geometry.spacing, each.geometry.stagger, each.geometry.length
        stop_band = None if each.stop_band is None else "{:.6g} to {:.6g}".format(*each.stop_band)
        rows.append((*sizes, each.transmittance, each.direct_transmittance, each.confirmed, stop_band))
    headings = "spacing", "stagger", "length", "transmittance", "direct_transmittance", "confirmed", "stop_band"
    return Table(headings, ("", "", "", ".3e", ".3e", "", ""), rows)


TABLES: dict[type, Callable[[Sequence[Any]], Table]] = {
    Order: partial(Table.of, side="", **_LABELS, **_WAVE_VECTOR, amplitude=".6f", efficiency=".10f"),
    Channel: partial(Table.of, side="", **_LABELS, **_WAVE_VECTOR),
    Mode: partial(Table.of, direction="+d", propagating="", branch="d", duct="d", **_WAVE_VECTOR, flux=".6g"),
    FarWave: partial(Table.of, branch="d", **_WAVE_VECTOR, amplitude=".6g"),
    Resonance: partial(Table.of, omega=".10g", quality=".4g", error_estimate=".1e", resolved=""),
    Difference: partial(Table.of, first="", second="", difference=".1e", allowed=".1e"),
    Dip: _dips,
    Candidate: _candidates,
}


def table_of(records: Sequence[object]) -> Table | None:
    """None unless there are some, and all are of one type that has columns."""
    kinds = set(map(type, records))
    return TABLES[kinds.pop()](records) if len(kinds) == 1 and kinds <= TABLES.keys() else None


def warnings_of(records: Sequence[object]) -> list[str]:
    """What the records themselves flag, which may be in rows that a long table leaves out."""
    poles = [each.resonance if isinstance(each, Dip) else each for each in records]
    unresolved = sum(isinstance(each, Resonance) and not each.resolved for each in poles)
    unconfirmed = sum(isinstance(each, Candidate) and not each.confirmed for each in records)
    warnings = []
    if unresolved:
        warnings.append(f"Resonances that are not resolved, so that their width and Q are in doubt: {unresolved:,}.")
    if unconfirmed:
        warnings.append(f"Arrays whose transmittance the direct solver does not confirm: {unconfirmed:,}.")
    if any(isinstance(each, Difference) and not each.difference <= each.allowed for each in records):
        warnings.append("The methods differ by more than their estimates allow.")
    return warnings
