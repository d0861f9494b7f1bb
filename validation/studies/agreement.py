"""Do the direct and the analytic methods agree?

The direct solvers are set against the Green's function for finite cracks, and against Wiener-Hopf for
semi-infinite ones lit from the bulk and from the ducts. The time domain is set against those and against
`absorbing`, but not against `modal`, which it runs for its error estimate. The problems are seeded random ones,
away from thresholds. Amplitudes and fields are compared with their phases.
"""

from collections import defaultdict
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings
from validation.problems import random_problems, solve

TOLERANCES = {"absorbing": (1e-9, 1e-9, 1e-9), "modal": (1e-11, 1e-11, 1e-10), "time-domain": (1e-6, 1e-6, 1e-5)}
QUANTITIES = "R and T", "amplitudes", "field"
_KINDS = {"finite": "green", "bulk": "wiener-hopf", "duct": "wiener-hopf"}


def distances(a: latsim.Solution, b: latsim.Solution) -> tuple[float, float, float]:
    """In the order of `QUANTITIES`. The field is taken around the tips, over three periods."""
    x, y = np.arange(-35, 21), np.arange(-a.geometry.spacing, 2 * a.geometry.spacing)[:, None]
    orders = zip(a.orders, b.orders, strict=True)
    return (
        float(np.abs([a.reflectance - b.reflectance, a.transmittance - b.transmittance]).max()),
        float(np.abs([one.amplitude - other.amplitude for one, other in orders]).max()),
        float(np.abs(a.field(x, y) - b.field(x, y)).max()),
    )


def run(quick: bool) -> Findings:
    found = defaultdict(list)
    for kind, analytic in _KINDS.items():
        for number, problem in enumerate(islice(random_problems(kind), 3 if quick else 40)):
            solutions = {name: solve(*problem, name) for name in (analytic, "absorbing", "modal")}
            pairs = [("absorbing", analytic), ("modal", analytic)]
            if number < (1 if quick else 10):
                solutions["time-domain"] = solve(*problem, "time-domain")
                pairs += [("time-domain", analytic), ("time-domain", "absorbing")]
            for first, second in pairs:
                label = second if second != "wiener-hopf" else f"{second} from the {kind}"
                found[first, label].append(distances(solutions[first], solutions[second]))

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 3, sharey=True)
        for k, ax in enumerate(panels):
            for row, ((first, _), values) in enumerate(found.items()):
                ax.semilogx(np.maximum(np.array(values)[:, k], 1e-17), [row] * len(values), ".", alpha=0.5, color="C0")
                ax.plot(TOLERANCES[first][k], row, "|", color="C3", markersize=14)
            ax.set(xlabel=f"difference in {QUANTITIES[k]}", xlim=(3e-18, 1e-4))
        panels[0].set_yticks(range(len(found)), [" : ".join(pair) for pair in found])
        figure.suptitle("A dot is a problem, and a red bar the tolerance", fontsize="medium")

    checks = [
        Check.worst(
            f"{first} against {second}, {len(values)} problems: {quantity}",
            (each[k] for each in values),
            TOLERANCES[first][k],
        )
        for (first, second), values in found.items()
        for k, quantity in enumerate(QUANTITIES)
    ]
    return Findings(checks, draw=draw)
