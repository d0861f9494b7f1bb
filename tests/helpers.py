"""What several test modules share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import latsim
from latsim.direct.strip import Strip

ROOT = Path(__file__).parent.parent


def cracks(spacing=5, stagger=2, length=5):
    return latsim.CrackArray(spacing=spacing, stagger=stagger, length=length)


def powers(result):
    return np.array([result.reflectance, result.transmittance])


def stiffness(geometry, site, other):
    """Of a bond, straight from the definition of the geometry."""
    (x, y), (x2, y2) = sorted([site, other])
    if isinstance(geometry, latsim.CrackArray):
        n, row = divmod(y2, geometry.spacing)
        return 0.0 if x == x2 and row == 0 and -geometry.length <= x - n * geometry.stagger <= -1 else 1.0
    n = y // geometry.spacing
    dx, dy = n * geometry.stagger, n * geometry.spacing
    return geometry.bonds.get(((x - dx, y - dy), (x2 - dx, y2 - dy)), 1.0)


def equation_residual(solution, xs, ys):
    """The largest violation of the lattice equation on a rectangle of sites."""
    geometry, worst = solution.geometry, 0.0
    u = solution.field(np.arange(xs[0] - 1, xs[-1] + 2)[:, None], np.arange(ys[0] - 1, ys[-1] + 2))
    for i, x in enumerate(xs, 1):
        for j, y in enumerate(ys, 1):
            n = y // geometry.spacing
            home = x - n * geometry.stagger, y - n * geometry.spacing
            force = getattr(geometry, "masses", {}).get(home, 1.0) * solution.wave.omega**2 * u[i, j]
            for dx, dy in (1, 0), (-1, 0), (0, 1), (0, -1):
                force += stiffness(geometry, (x, y), (x + dx, y + dy)) * (u[i + dx, j + dy] - u[i, j])
            worst = max(worst, abs(u[i, j] if home in getattr(geometry, "pinned", ()) else force))
    return worst


def python(*arguments, **options):
    """Starts another interpreter that imports this checkout."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tests")])}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": environment}
    return subprocess.Popen([sys.executable, *map(str, arguments)], **(pipes | options))


def finished(process):
    out, err = process.communicate(timeout=200)
    return process.returncode, out, err


def weaken_a_bond(monkeypatch):
    """Gives the direct solvers one wrong bond. They still conserve energy."""
    build = Strip.__init__

    def with_a_weak_bond(strip, *arguments):
        build(strip, *arguments)
        strip.bonds.stiffness[((strip.x == -1) & (strip.y == 0))[strip.bonds.start].argmax()] *= 0.999

    monkeypatch.setattr(Strip, "__init__", with_a_weak_bond)
