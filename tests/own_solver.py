"""A solver such as a user would write, which shares nothing with latsim: a square strip with damped ends."""

import numpy as np
from scipy.optimize import newton
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

SPACING, STAGGER, HALF_WIDTH = 5, 2, 15


def own_field(omega=1.3, theta_deg=25, *, length=4, tip=0, layer=300, time_sign=-1, wave_sign=None, scattered=False):
    """x, y and u near a crack that breaks the bonds (x, -1)-(x, 0) for tip - length <= x < tip.

    The time factor is exp(time_sign i omega t), and the incident wave exp(wave_sign i kappa r . (cos, sin)); with equal
    signs it comes from theta. A thinner layer gives a poorer field.
    """
    cos, sin = np.cos(np.radians(theta_deg)), np.sin(np.radians(theta_deg))
    kappa = newton(lambda k: 4 - 2 * np.cos(k * cos) - 2 * np.cos(k * sin) - omega**2, omega, tol=1e-14)
    kx, ky = (wave_sign or time_sign) * kappa * np.array([cos, sin])
    floquet = np.exp(1j * (STAGGER * kx + SPACING * ky))
    edge = HALF_WIDTH + layer
    x, y = np.meshgrid(np.arange(-edge, edge + 1), np.arange(SPACING))
    number, incident = np.arange(x.size).reshape(x.shape), np.exp(1j * (kx * x + ky * y))
    depth = np.maximum(np.abs(x) - HALF_WIDTH, 0) / layer
    diagonal = omega**2 * (1 - time_sign * 1j * depth**4) - 4

    # The site below (x, 0) is (x + M, N - 1) of the period below.
    bottom, top, columns = number[0, :-STAGGER], number[-1, STAGGER:], x[0, :-STAGGER]
    broken = (tip - length <= columns) & (columns < tip)
    entries = [(number, number, diagonal), (bottom[broken], bottom[broken], 1), (top[broken], top[broken], 1)]
    entries += [(bottom[~broken], top[~broken], 1 / floquet), (top[~broken], bottom[~broken], floquet)]
    for one, other in ((number[:, 1:], number[:, :-1]), (number[1:], number[:-1])):
        entries += [(one, other, 1), (other, one, 1)]
    rows, others, values = np.hstack([[a.ravel() for a in np.broadcast_arrays(*entry)] for entry in entries])
    matrix = coo_array((values, (rows.real.astype(int), others.real.astype(int)))).tocsc()

    opening = incident.ravel()[bottom[broken]] - incident.ravel()[top[broken]] / floquet
    force = np.zeros(x.size, complex)
    force[bottom[broken]], force[top[broken]] = -opening, opening * floquet
    u = spsolve(matrix, force).reshape(x.shape) + (0 if scattered else incident)
    inside = np.abs(x[0]) <= HALF_WIDTH
    return x[:, inside], y[:, inside], u[:, inside]
