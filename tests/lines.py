"""Seeded random guides and arrays with lines in them, and waves that they have."""

import math

from helpers import site_of

import latsim

WALLS = ("fixed", "free", ("fixed", "free"), ("free", "fixed"))


def random_lines(random, rows, endless):
    """One or two semi-infinite lines if they are wanted, and up to two finite ones; in the rows from 1 up."""
    lengths = [math.inf] * (endless * int(random.integers(1, 3))) + random.integers(1, 7, random.integers(3)).tolist()
    kinds = [(latsim.Crack, latsim.RigidLine)[random.integers(2)] for _ in lengths]
    tips = random.integers([-3, 1], [4, rows], (len(lengths), 2)).tolist()
    return [kind(length, tip=tip) for kind, length, tip in zip(kinds, lengths, tips, strict=True)]


def random_listed(random, rows, lattice, loss=0):
    """A changed spring along a row, a heavy site and a pin, in different columns."""
    bond, heavy, pin = zip(random.permutation(9)[:3] - 4, random.integers(rows, size=3), strict=True)
    start, end, dx, _, stiffness = next(spring for spring in lattice.springs if not spring.dy)
    ends = site_of(lattice, *bond, start), site_of(lattice, bond[0] + dx, bond[1], end)
    sites = random.integers(len(lattice.masses), size=2)
    return {
        "bonds": {ends: random.choice([0, 2.5, 0.3]) * stiffness * (1 - 1j * loss)},
        "masses": {site_of(lattice, *heavy, sites[0]): 3 * lattice.masses.max() * (1 + 1j * loss)},
        "pinned": [site_of(lattice, *pin, sites[1])],
    }


def random_guide(random, lattice, *, endless, loss=0):
    width = int(random.integers(2, 8 if lattice.branches == 1 else 5))
    defects = {"lines": random_lines(random, width, endless), **random_listed(random, width, lattice, loss)}
    return latsim.Waveguide(width=width, walls=WALLS[random.integers(4)], **defects, lattice=lattice)


def random_array(random, lattice, *, endless, loss=0):
    spacing = int(random.integers(2, 7 if lattice.branches == 1 else 4))
    lines = random_lines(random, spacing, endless)
    if endless and lattice.reach_along_y > 1:  # its springs reach across a rigid line
        lines.append(latsim.Crack(math.inf, tip=(1, 1)))
    setting = {"spacing": spacing, "stagger": int(random.integers(-4, 5)), "lattice": lattice}
    return latsim.DefectArray(**setting, lines=lines, **random_listed(random, spacing, lattice, loss))


def random_collinear(random, lattice, loss=0):
    stagger = int(random.choice([-1, 1]) * random.integers(3, 7 if lattice.branches == 1 else 4))
    crack = latsim.Crack(int(random.integers(1, abs(stagger))))
    listed = random_listed(random, 2, lattice, loss)
    return latsim.DefectArray(spacing=0, stagger=stagger, lines=[crack], **listed, lattice=lattice)


def random_wave(random, geometry, damping=0):
    """It need not exist."""
    lattice, from_left = geometry.lattice, random.random() < 0.5
    omega = (random.uniform(0.1, 0.92) + 1j * damping) * lattice.highest_frequency
    index, angle = int(random.integers(3)), random.uniform(-180, 180)
    duct = int(random.integers(2)) if from_left and geometry.semi_infinite else None
    if isinstance(geometry, latsim.Waveguide):
        return latsim.GuidedMode(omega, index=index, side="left" if from_left else "right", duct=duct)
    if from_left and geometry.semi_infinite:
        return latsim.DuctMode(omega, index=index, floquet_phase=math.radians(angle), duct=duct)
    return latsim.PlaneWave(omega, beta_deg=angle, branch=random.integers(lattice.branches))
