"""A solution of the open plane, printed."""

import dataclasses
from typing import TYPE_CHECKING, Any

from latsim.cli.printing import print_json, print_table

if TYPE_CHECKING:
    from latsim.results.plane_solution import PlaneSolution

_FORMAT = 2
"""That of any solution's JSON."""


def print_plane_solution(solution: "PlaneSolution", angles: Any, as_json: bool) -> None:
    """With the far field toward some angles, if they are not None."""
    import numpy as np

    results: dict[str, Any] = {"method": solution.method, **solution.powers, "error_estimate": solution.error_estimate}
    asked = [] if angles is None else np.ravel(angles).tolist()
    far = [{"angle_deg": angle, **dataclasses.asdict(wave)} for angle in asked for wave in solution.far_waves(angle)]
    crack = solution.geometry.crack()
    if crack is not None:
        results["opening_at_tip"] = solution.opening(crack.tip[0] - 1)
    if as_json:
        wave = {name: value for name, value in vars(solution.wave).items() if value is not None}
        print_json(_FORMAT, geometry=solution.geometry.describe(), wave=wave, **results, far_field=far)
        return

    for name, value in results.items():
        form = {"method": "", "error_estimate": ".1e"}.get(name, "#.15g")
        print(f"{name.replace('_', ' '):<16}{', '.join(format(part, form) for part in np.ravel(value).tolist())}")
    if solution.remark:
        print(solution.remark)
    if asked:
        print()
        formats = {"angle_deg": ".6g", "kx": ".9f", "ky": ".9f", "amplitude": ".12f"}
        formats |= {"branch": "d"} if solution.geometry.lattice.branches > 1 else {}
        print_table(formats, ([wave[name] for name in formats] for wave in far))
