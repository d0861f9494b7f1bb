"""What several test modules share."""

import dataclasses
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
from latsim.model.material import Material
from latsim.model.rays import ray_from
from latsim.modes.thresholds import ThresholdSearch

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
    found = ThresholdSearch(geometry, angle_name, angle, branch)
    return found.covering(*found.limits)


def _block(lattice, site, other, value):
    """A number acts along the spring in-plane, and otherwise on each component."""
    if np.ndim(value):
        return np.array(value)
    if not lattice.in_plane:
        return value * np.eye(lattice.components)
    along = np.subtract(lattice.position(*other), lattice.position(*site))
    return value * np.outer(along, along) / (along @ along)


def stiffness(geometry, site, other, intact=1.0):
    """Of one of the lattice's springs, straight from the definition of the geometry."""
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


def springs_at(geometry, site):
    """The far end and the stiffness matrix of each spring of a site."""
    lattice, (x, y, *s) = geometry.lattice, site
    values = {}
    for start, end, dx, dy, intact in lattice.springs:
        for own, far, sense in (start, end, 1), (end, start, -1):
            if own == sum(s):
                other = site_of(lattice, x + sense * dx, y + sense * dy, far)
                values[other] = stiffness(geometry, site, other, intact)
    for bond, value in getattr(geometry, "bonds", {}).items():
        for own, far in bond, bond[::-1]:
            if first_image(geometry, own) == first_image(geometry, site):
                values.setdefault((x + far[0] - own[0], y + far[1] - own[1], *far[2:]), value)
    return [(other, _block(lattice, site, other, value)) for other, value in values.items()]


def mass(geometry, site):
    return getattr(geometry, "masses", {}).get(first_image(geometry, site), geometry.lattice.masses[sum(site[2:])])


def ground(geometry, site):
    return getattr(geometry, "grounds", {}).get(first_image(geometry, site), geometry.lattice.ground[sum(site[2:])])


def first_image(geometry, site):
    """The image of a site that the geometry lists."""
    x, y, *s = site
    if isinstance(geometry, latsim.Waveguide | latsim.Plane):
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
        is_collinear = getattr(geometry, "spacing", None) == 0
        if row == 0 and -line.length <= (along - abs(geometry.stagger) if is_collinear else along) <= -1:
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
    geometry, lattice = solution.geometry, solution.geometry.lattice
    sites = [site_of(lattice, *site) for site in itertools.product(xs, ys, range(len(lattice.positions)))]
    springs = {site: springs_at(geometry, site) for site in sites}
    needed = list({*sites, *(other for own in springs.values() for other, _ in own)})
    u = dict(zip(needed, solution.field(*np.transpose(needed)).reshape(len(needed), -1), strict=True))

    worst, unit = 0.0, max(np.abs(spring.stiffness).max() for spring in lattice.springs)
    for site in sites:
        force = (mass(geometry, site) * solution.wave.omega**2 - ground(geometry, site)) * u[site]
        force = force + sum(block @ (u[other] - u[site]) for other, block in springs[site])
        worst = max(worst, np.abs(u[site] if is_held(geometry, site) else force / unit).max())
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

    class Weakened(Material):
        def stiffness_at(self, strand, x, y):
            return super().stiffness_at(strand, x, y) * np.where((x == -1) & (y == 0) & (strand == 0), 0.999, 1)

    build = Strip.__init__

    def with_a_weak_bond(strip, *arguments):
        build(strip, *arguments)
        strip.material = Weakened(*(getattr(strip.material, field.name) for field in dataclasses.fields(Material)))

    monkeypatch.setattr(Strip, "__init__", with_a_weak_bond)
    monkeypatch.setattr("latsim.direct.region.region_of", ScatteringRegion)  # none is kept, before or after
