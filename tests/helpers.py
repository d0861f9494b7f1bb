"""What several test modules share."""

import functools
import itertools
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import latsim
from latsim.direct.region import ScatteringRegion
from latsim.direct.strip import Strip
from latsim.model.dispersion import direction
from latsim.model.rays import ray_from
from latsim.modes.thresholds import singularities

ROOT = Path(__file__).parent.parent
SLOW_TESTS = bool(os.environ.get("LATSIM_SLOW_TESTS"))


def cracks(spacing=5, stagger=2, length=5, **lattice):
    return latsim.CrackArray(spacing=spacing, stagger=stagger, length=length, **lattice)


def powers(result):
    return np.array([result.reflectance, result.transmittance])


def is_single_wave(geometry, wave):
    """Whether there is such a wave. A refusal must say that there is none, unless its band is singular there."""
    try:
        with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
            latsim.solve(geometry, wave)
    except latsim.NoSuchWaveError:
        return False
    except latsim.LatsimError as error:
        if not ("There is no" in str(error) or "No wave comes" in str(error) or is_singular(geometry, wave)):
            raise
        return False
    return True


def is_singular(geometry, wave):
    """Whether the band of a plane wave ends or meets another where it has the wave's frequency, along its ray."""
    if not isinstance(wave, latsim.PlaneWave):
        return False
    angle = ("theta_deg", wave.theta_deg) if wave.beta_deg is None else ("beta_deg", wave.beta_deg)
    cos, sin, _ = direction(angle[0], np.array([angle[1]]), geometry)
    ray = ray_from(geometry.lattice, float(cos[0]), float(sin[0]), wave.branch)
    if np.isclose(ray.limits, wave.omega.real, rtol=1e-13, atol=0).any():
        return True
    bands = geometry.lattice.frequencies(*ray.wavenumber(np.array([wave.omega.real])) * ray.direction)
    return np.count_nonzero(np.abs(bands - wave.omega.real) < 1e-7 * wave.omega.real) > 1


def singular_frequencies(geometry, angle_name, angle, branch=0):
    """All of them, with both ends of the branch's range."""
    found = singularities(geometry, angle_name, angle, branch)
    return found.covering(*found.limits)


def stiffness(geometry, site, other, intact=1.0):
    """Of a spring, straight from the definition of the geometry."""
    lower, upper = sorted([site, other], key=lambda site: (site[1], site[0], *site[2:]))
    if any(lies_on(geometry, latsim.Crack, upper[0], row) for row in range(lower[1] + 1, upper[1] + 1)):
        return 0.0
    if isinstance(geometry, latsim.Waveguide):
        below, above = np.broadcast_to(geometry.walls, 2)
        if (lower[1] < 0 and below == "free") or (upper[1] >= geometry.width and above == "free"):
            return 0.0
    home = first_image(geometry, lower)
    moved = (upper[0] + home[0] - lower[0], upper[1] + home[1] - lower[1], *upper[2:])
    return getattr(geometry, "bonds", {}).get((home, moved), intact)


def first_image(geometry, site):
    """The image of a site that the geometry lists."""
    x, y, *s = site
    if isinstance(geometry, latsim.Waveguide):
        return site
    if not geometry.spacing:
        return (x % abs(geometry.stagger), y, *s)
    return (x - y // geometry.spacing * geometry.stagger, y % geometry.spacing, *s)


_crack = functools.cache(latsim.Crack)


def lies_on(geometry, kind, x, y):
    """Whether a cell is on a line of that kind."""
    lines = [_crack(geometry.length)] if isinstance(geometry, latsim.CrackArray) else geometry.lines
    for line in (line for line in lines if isinstance(line, kind)):
        along, row = first_image(geometry, (x - line.tip[0], y - line.tip[1]))
        if row == 0 and -line.length <= (along if geometry.spacing else along - abs(geometry.stagger)) <= -1:
            return True
    return False


def is_held(geometry, site):
    outside = isinstance(geometry, latsim.Waveguide) and not 0 <= site[1] < geometry.width
    pinned = first_image(geometry, site) in getattr(geometry, "pinned", ())
    return outside or pinned or lies_on(geometry, latsim.RigidLine, *site[:2])


def site_of(lattice, x, y, s):
    """As users write it."""
    return (x, y) if len(lattice.positions) == 1 else (x, y, s)


def equation_residual(solution, xs, ys):
    """The largest violation of Newton's law on a rectangle of cells, over the largest stiffness."""
    geometry, lattice, edge = solution.geometry, solution.geometry.lattice, 2
    x, y = np.arange(xs[0] - edge, xs[-1] + edge + 1), np.arange(ys[0] - edge, ys[-1] + edge + 1)
    sites = range(len(lattice.positions))
    u = solution.field(x[:, None, None], y[:, None], sites).reshape(len(x), len(y), len(sites), -1)
    pulls = {s: [] for s in sites}
    for start, end, dx, dy, k in lattice.springs:
        e = (
            np.subtract(lattice.position(dx, dy, end), lattice.position(0, 0, start))
            if lattice.in_plane
            else np.ones(1)
        )
        pulls[start].append((dx, dy, end, k, np.outer(e, e) / (e @ e)))
        pulls[end].append((-dx, -dy, start, k, np.outer(e, e) / (e @ e)))

    worst, unit = 0.0, max(spring.stiffness for spring in lattice.springs)
    for (i, a), (j, b), s in itertools.product(enumerate(xs, edge), enumerate(ys, edge), sites):
        home = first_image(geometry, site_of(lattice, a, b, s))
        force = getattr(geometry, "masses", {}).get(home, lattice.masses[s]) * solution.wave.omega**2 * u[i, j, s]
        for dx, dy, other, k, along in pulls[s]:
            own = stiffness(geometry, site_of(lattice, a, b, s), site_of(lattice, a + dx, b + dy, other), k)
            force = force + own * along @ (u[i + dx, j + dy, other] - u[i, j, s])
        worst = max(worst, np.abs(u[i, j, s] if is_held(geometry, home) else force / unit).max())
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
    monkeypatch.setattr("latsim.methods.strip.direct.region_of", ScatteringRegion)  # none is kept, before or after
