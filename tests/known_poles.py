"""The poles of chains and cavities as eigenvalues, with nothing from latsim's solvers."""

import numpy as np
import scipy.linalg

import latsim


def chain(masses, springs=None, pinned=(), start=0):
    """Spacing 1, which at normal incidence is a chain. Spring k joins the sites k and k + 1."""
    return latsim.DefectArray(
        spacing=1,
        masses={(start + x, 0): mass for x, mass in enumerate(masses)},
        bonds={((start + x, 0), (start + x + 1, 0)): k for x, k in enumerate([] if springs is None else springs)},
        pinned=[(start + x, 0) for x in pinned],
    )


def chain_poles(masses, springs=None, pinned=()):
    """Every pole with 0 < Re omega < 2 below the real axis.

    Outgoing waves have u = z u(end) one site past each end, where z = exp(ik) and omega^2 = 2 - z - 1/z. Times z,
    the equations of motion are then a quadratic eigenvalue problem, A z^2 + B z + M = 0.
    """
    count = len(masses)
    springs = np.ones(count - 1) if springs is None else np.asarray(springs, float)
    stiffness = np.diag(np.append(springs, 1) + np.append(1, springs)) - np.diag(springs, 1) - np.diag(springs, -1)
    ends = np.zeros((count, count))
    ends[0, 0] += 1
    ends[-1, -1] += 1
    free = np.setdiff1d(np.arange(count), pinned)
    mass = np.asarray(masses, float)[free]
    stiffness, ends = (part[np.ix_(free, free)] / np.sqrt(np.outer(mass, mass)) for part in (stiffness, ends))
    one, zero = np.eye(len(free)), np.zeros((len(free), len(free)))
    companion = np.block([[zero, one], [ends - one, 2 * one - stiffness]])
    inverse = scipy.linalg.eigvals(companion, np.eye(len(companion)))  # 1 / z, by QZ: balancing would cost digits
    z = 1 / inverse[(inverse.imag < -1e-12) & (np.abs(inverse) > 1e-6)]
    omega = 2 * np.sin(-0.5j * np.log(z))
    return np.sort_complex(omega[omega.real < 2])


def random_chain(seed):
    """Masses, springs and pins: a disordered chain, or cavities between heavy masses, often in mirrored pairs."""
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 12)
    masses, springs = np.ones(count), np.ones(count - 1)
    if seed % 2:
        masses, springs = rng.uniform(0.5, 4, count), rng.uniform(0.4, 1.5, count - 1)
    masses[0] = 10 ** rng.uniform(0.5, 3)
    masses[-1] = 10 ** rng.uniform(0.5, 3)
    pinned = [int(rng.integers(count))] if rng.random() < 0.3 else []
    if rng.random() < 0.5:
        wall, detuning = 10 ** rng.uniform(2, 7), 1 + rng.choice([0, 1e-9, 1e-6, 1e-3])
        masses = np.concatenate([masses[:-1], [wall], masses[-2::-1] * detuning])
        springs, pinned = np.concatenate([springs, springs[::-1]]), [count - 1] * len(pinned)
    return masses.tolist(), springs.tolist(), pinned


def random_cavity(seed):
    """Two walls of unequal heavy masses and pins across a strip of several rows, and an angle."""
    rng = np.random.default_rng(seed)
    spacing, gap = int(rng.integers(2, 5)), int(rng.integers(2, 6))
    walls = [(x, y) for x in (0, gap) for y in range(spacing)]
    pinned = [site for site in walls if rng.random() < 0.2]
    masses = {site: 10 ** rng.uniform(0.7, 2.5) for site in walls if site not in pinned}
    return latsim.DefectArray(spacing=spacing, masses=masses, pinned=pinned), float(rng.choice([0, 10, -25]))


def closed_cavity_frequencies(geometry):
    """The eigenfrequencies of the sites between the walls, if those did not move, at normal incidence."""
    gap = max(x for x, _ in [*geometry.masses, *geometry.pinned])
    along, across = np.pi * np.arange(1, gap) / gap, 2 * np.pi * np.arange(geometry.spacing) / geometry.spacing
    return 2 * np.hypot(np.sin(along / 2)[:, None], np.sin(across / 2)).ravel()


def cavity_pole(geometry, theta_deg, guess):
    """The pole nearest to a guess, for masses and pins with no stagger: where a force on them needs no wave.

    The Green's function is a sum over the orders of the strip. Each is continued from the real axis to omega.
    """
    sites = np.array([*geometry.masses, *geometry.pinned])
    compliance = np.array([1 / (mass - 1) for mass in geometry.masses.values()] + [0] * len(geometry.pinned))
    dx, dy = (sites[:, None] - sites).transpose(2, 0, 1)
    cos, sin = np.cos(np.radians(theta_deg)), np.sin(np.radians(theta_deg))

    def matrix(omega):
        kappa, z = min(omega.real, 1.0), None
        for point in omega.real + 1j * np.linspace(0, omega.imag, 12):
            for _ in range(30 if z is None else 5):
                excess = 4 - 2 * np.cos(kappa * cos) - 2 * np.cos(kappa * sin) - point**2
                kappa -= excess / (2 * cos * np.sin(kappa * cos) + 2 * sin * np.sin(kappa * sin))
            ky = -kappa * sin + 2 * np.pi * np.arange(geometry.spacing) / geometry.spacing
            cos_kx = 2 - np.cos(ky) - point**2 / 2
            if z is None:  # the waves that decay if omega has a little damping
                z = np.exp(1j * np.arccos(cos_kx - 1e-12j))
                z = np.where(np.abs(z) < 1, z, 1 / z)
            root = np.exp(1j * np.arccos(cos_kx))
            z = np.where(np.abs(root - z) < np.abs(1 / root - z), root, 1 / root)
        orders = z ** np.abs(dx)[..., None] * np.exp(1j * ky * dy[..., None]) / (z - 1 / z)
        return orders.mean(axis=-1) + np.diag(compliance / omega**2)

    return _nonlinear_eigenvalue(matrix, guess)


def crack_pole(cracks, guess):
    """The pole nearest to a guess at normal incidence, for coprime spacing N and stagger M with 0 < M < N.

    The field then depends on the slab s = N x - M y alone: a chain with springs to s +- N and s +- M. Its Green's
    function is a sum over the roots t of the dispersion relation that lead outward, continued from the real axis.
    """
    n, m = cracks.spacing, cracks.stagger
    upper = n * np.arange(-cracks.length, 0)  # the slab of each broken bond's upper site; its lower one is m on

    def matrix(omega):
        outward = None
        for point in omega.real + 1j * np.linspace(1e-6, omega.imag, 12):
            polynomial = np.zeros(2 * n + 1, complex)
            polynomial[[0, n - m, n + m, 2 * n]], polynomial[n] = 1, point**2 - 4
            roots = np.roots(polynomial)
            if outward is None:
                outward = roots[np.abs(roots) < 1]
            outward = roots[np.abs(roots - outward[:, None]).argmin(axis=1)]

        def green(s):
            return (outward ** (np.abs(s)[..., None] + n - 1) / np.polyval(np.polyder(polynomial), outward)).sum(-1)

        apart = upper[:, None] - upper
        return np.eye(len(upper)) + 2 * green(apart) - green(apart + m) - green(apart - m)

    return _nonlinear_eigenvalue(matrix, guess)


def _cell_stiffness(lattice, rows, phase):
    """K(z) of a column of so many rows with that Floquet phase, as its coefficients of 1 / z, 1 and z."""
    parts = lattice.components
    blocks = np.zeros((3, rows * lattice.branches, rows * lattice.branches), complex)

    def site(y, s):
        first = (y % rows) * lattice.branches + s * parts
        return slice(first, first + parts)

    for spring in lattice.springs:
        along = np.subtract(lattice.position(spring.dx, spring.dy, spring.end), lattice.position(0, 0, spring.start))
        block = spring.stiffness * (np.outer(along, along) / (along @ along) if lattice.in_plane else np.ones((1, 1)))
        for y in range(rows):
            start, end = site(y, spring.start), site(y + spring.dy, spring.end)
            factor = np.exp(1j * phase * ((y + spring.dy) // rows))
            blocks[1, start, start] += block
            blocks[1, end, end] += block
            blocks[1 + spring.dx, start, end] -= block * factor
            blocks[1 - spring.dx, end, start] -= block / factor
    return blocks


def lattice_pole(geometry, theta_deg, branch, guess):
    """The pole nearest to a guess, for masses with no stagger in any lattice whose springs span one column.

    The Green's function is the integral of z^(x - 1) / (omega^2 m - K(z)) around the roots that lead toward +x, which
    are followed from the real axis. It is taken on a circle clear of all roots, with residues for those outside it.
    """
    lattice, rows, parts = geometry.lattice, geometry.spacing, geometry.lattice.components
    cell_mass = np.repeat(lattice.masses, parts)
    mass, size = np.diag(np.tile(cell_mass, rows)), rows * lattice.branches
    sites = [(*site, 0)[:3] for site in geometry.masses]
    x = np.repeat([site[0] for site in sites], parts)
    place = np.array([y * lattice.branches + s * parts + part for _, y, s in sites for part in range(parts)])
    excess = np.repeat(list(geometry.masses.values()), parts) - mass[place, place]
    apart = x[:, None] - x
    toward = -np.array([np.cos(np.radians(theta_deg)), np.sin(np.radians(theta_deg))])
    step_x, step_y = lattice.vectors @ toward
    samples = np.linspace(0, lattice.bands.zone_edge(toward), 4001)
    band = lattice.frequencies(*np.outer(toward, samples))[:, branch]

    def dispersion(kappa, omega):
        stiffness = np.tensordot(
            np.exp(1j * kappa * step_x * np.arange(-1, 2)), _cell_stiffness(lattice, 1, kappa * step_y), 1
        )
        return np.linalg.det(omega**2 * np.diag(cell_mass) - stiffness)

    def equations(kappa, omega):
        blocks = -_cell_stiffness(lattice, rows, rows * kappa * step_y)
        blocks[1] += omega**2 * mass
        one, zero = np.eye(size), np.zeros((size, size))
        roots = scipy.linalg.eigvals(
            np.block([[zero, one], [-blocks[0], -blocks[1]]]), scipy.linalg.block_diag(one, blocks[2])
        )
        return blocks, roots[np.isfinite(roots)]

    def matrix(omega):
        kappa, outward = samples[np.flatnonzero(np.diff(band > omega.real))[0]] + 0j, None
        # Damping at a fixed Floquet phase tells the sides.
        for point in omega.real + 1j * np.linspace(0, omega.imag, 6):
            for _ in range(4):
                slope = (dispersion(kappa + 1e-6, point) - dispersion(kappa - 1e-6, point)) / 2e-6
                kappa -= dispersion(kappa, point) / slope
            blocks, roots = equations(kappa, point + 1e-9j * (outward is None))
            if outward is None:
                outward = roots[(np.abs(roots) < 1) & (np.abs(roots) > 1e-6)]
            outward = roots[np.abs(roots - outward[:, None]).argmin(axis=1)]
        radius = max(np.geomspace(0.2, 0.7, 20), key=lambda r: np.abs(np.log(np.abs(roots) / r + 1e-99)).min())
        z = radius * np.exp(2j * np.pi * np.arange(256) / 256)[:, None, None]
        inverse = np.linalg.inv(blocks[0] / z + blocks[1] + blocks[2] * z)
        green = (z**apart * inverse[:, place[:, None], place]).mean(axis=0)
        for root in roots[np.abs(roots) > 1e-6]:
            if sign := int(root in outward) - int(abs(root) < radius):
                left, _, right = np.linalg.svd(blocks[0] / root + blocks[1] + blocks[2] * root)
                left, right = left[:, -1].conj(), right[-1].conj()
                residue = np.outer(right, left) / (left @ (blocks[2] * root - blocks[0] / root) @ right)
                green += sign * root**apart * residue[place[:, None], place]
        return green + np.diag(1 / (excess * omega**2))

    return _nonlinear_eigenvalue(matrix, guess)


def _nonlinear_eigenvalue(matrix, guess):
    """An omega at which matrix(omega) is singular, by Newton's method."""
    omega = complex(guess)
    for _ in range(8):
        slope = (matrix(omega + 1e-7) - matrix(omega - 1e-7)) / 2e-7
        steps = scipy.linalg.eigvals(matrix(omega), slope)
        step = steps[np.nanargmin(np.abs(steps))]
        omega -= step
        if abs(step) < 1e-13:
            break
    return omega
