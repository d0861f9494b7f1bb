"""A solution of the open plane, printed and drawn."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latsim.cli.printing import print_json, print_table, wrote

if TYPE_CHECKING:
    from latsim.results.plane.solution import PlaneSolution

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
    if solution.why_no_power:
        print(solution.why_no_power)
    if asked:
        print()
        formats = {"angle_deg": ".6g", "kx": ".9f", "ky": ".9f", "amplitude": ".12f"}
        formats |= {"branch": "d"} if solution.geometry.lattice.branches > 1 else {}
        print_table(formats, ([wave[name] for name in formats] for wave in far))


def draw_plane_solution(path: Path | None, solution: "PlaneSolution", **options: Any) -> None:
    """The field, and beside it the far field if there is one."""
    if path is None:
        return
    from latsim.plots.canvas import picture
    from latsim.plots.plane import draw_far_field

    pattern = solution.all_around()
    has_far_field = pattern is not None and len(pattern[2]) > 0
    with picture(path, (10.5, 4.8) if has_far_field else (7.5, 4.5)) as figure:
        places = figure.add_gridspec(1, 1 + has_far_field, width_ratios=[3, 2][: 1 + has_far_field])
        solution.plot(figure.add_subplot(places[0]), **options)
        if pattern is not None and has_far_field:
            degrees, waves, amplitudes = pattern
            draw_far_field(
                figure.add_subplot(places[1], projection="polar"), degrees, waves.direction, waves.branch, amplitudes
            )
    wrote(path)
