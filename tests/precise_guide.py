"""R and T of finite defects in a guide of the unit square lattice, in 60 digits and with nothing of latsim's solvers.

The modes are the eigenvectors of the cross-section's matrix. The lattice equation is solved on the columns around the
defects, and beyond them the field is a sum of outgoing modes.
"""

import itertools

import mpmath
import numpy as np
from helpers import is_held, stiffness


def _modes(guide, omega):
    """The profiles as columns, by rising cut-off, and the factor of each from one column to the next one out."""
    width, across = guide.width, mpmath.zeros(guide.width)
    for y in range(width):
        for other in (y - 1, y + 1):
            k = stiffness(guide, (10**6, y), (10**6, other))
            across[y, y] += k
            if 0 <= other < width:
                across[y, other] -= k
    cut_offs, profiles = mpmath.eigsy(across)
    middles = [1 + (each - omega**2) / 2 for each in cut_offs]
    roots = [
        c + 1j * mpmath.sqrt(1 - c**2) if abs(c) < 1 else c - mpmath.sign(c) * mpmath.sqrt(c**2 - 1) for c in middles
    ]
    return profiles, roots


@mpmath.workdps(60)
def precise_powers(guide, omega, index, columns):
    """For mode `index` from the right. The defects lie between the first and the last of the columns."""
    omega, width = mpmath.mpf(omega), guide.width
    profiles, roots = _modes(guide, omega)
    outward = profiles * mpmath.diag(roots) * profiles.T
    number = {site: k for k, site in enumerate(itertools.product(columns, range(width)))}
    matrix, right = mpmath.zeros(len(number)), mpmath.zeros(len(number), 1)
    for (x, y), k in number.items():
        if is_held(guide, (x, y)):
            matrix[k, k] = 1
            continue
        matrix[k, k] = guide.masses.get((x, y), 1) * omega**2
        for other in (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1):
            matrix[k, k] -= stiffness(guide, (x, y), other)
            if other in number:
                matrix[k, number[other]] += stiffness(guide, (x, y), other)
        for row in range(width) if x in (columns[0], columns[-1]) else ():
            matrix[k, number[x, row]] += outward[y, row]
        if x == columns[-1]:
            right[k] = (roots[index] - 1 / roots[index]) * profiles[y, index]
    field = mpmath.lu_solve(matrix, right)
    back, on = profiles.T * field[len(number) - width :, 0], profiles.T * field[:width, 0]
    back[index] -= 1
    powers = [sum(abs(a) ** 2 * mpmath.im(z) for a, z in zip(side, roots, strict=True)) for side in (back, on)]
    return np.array([float(power / mpmath.im(roots[index])) for power in powers])
