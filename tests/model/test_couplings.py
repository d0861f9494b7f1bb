"""Springs to ground, and added, negative and matrix springs: how they are read, kept and refused."""

import json
import math
import pickle
import re
from functools import partial

import couplings
import numpy as np
import pytest
from couplings import along_axes

import latsim
from latsim import Crack, DefectArray, LatsimError, Lattice, Plane, Waveguide
from latsim.model.descriptions import geometry_from


@pytest.mark.parametrize("lattice", couplings.LATTICES)
@pytest.mark.parametrize("setting", couplings.SETTINGS)
def test_a_geometry_comes_back_from_its_description_its_repr_and_a_pickle(setting, lattice):
    geometry = couplings.geometry(setting, lattice, lossy=True)
    copies = geometry_from(json.loads(json.dumps(geometry.describe()))), pickle.loads(pickle.dumps(geometry))
    for copy in *copies, eval(repr(geometry), {name: getattr(latsim, name) for name in latsim.__all__}):
        assert (copy, hash(copy)) == (geometry, hash(geometry))
    assert geometry.lossy
    assert geometry != couplings.geometry(setting, lattice)


def test_a_bond_is_kept_in_one_form_however_it_is_given():
    lattice, matrix = couplings.LATTICES["two"], [[1, 0.2], [0.2, 2]]
    own = lattice.springs[0].stiffness
    by_dict = DefectArray(
        spacing=3, stagger=1, bonds={((3, 5), (1, 3)): matrix, ((0, 0), (1, 0)): own}, lattice=lattice
    )
    by_arrays = DefectArray(spacing=3, stagger=1, bonds=(np.array([[(0, 0), (2, 2)]]), matrix), lattice=lattice)
    assert by_dict == by_arrays
    assert dict(by_dict.bonds) == {((0, 0), (2, 2)): ((1.0, 0.2), (0.2, 2.0))}
    assert Plane(bonds={((0, 0), (1, 0)): [[2]]}) == Plane(bonds={((0, 0), (1, 0)): 2})
    assert Plane(grounds={(0, 0): 0.4}, lattice=couplings.LATTICES["grounded"]).defect_count == 0


def test_central_springs_may_be_typed_as_matrices():
    named = Lattice.triangular(in_plane=True)
    springs = [(0, (each.dx, each.dy), np.outer(named.span(each), named.span(each))) for each in named.springs]
    typed = Lattice(vectors=named.vectors, positions=named.positions, masses=1, springs=springs)
    np.testing.assert_allclose(typed.frequencies(0.3, 1.1), named.frequencies(0.3, 1.1), rtol=1e-14)
    assert len(typed.strands) == 3


def wave_vector_of_refusal(make):
    with pytest.raises(LatsimError, match="unstable at the wave vector") as refusal:
        make()
    return np.array(re.search(r"\((\S+), (\S+)\)", str(refusal.value)).groups(), float)


def test_an_unstable_lattice_is_refused_with_the_wave_vector_at_which_it_fails():
    # omega^2 m = 2 (1 - cos k) - 0.8 (1 - cos 2k) along x is least at cos k = 5 / 8.
    k = wave_vector_of_refusal(lambda: along_axes(1, 1, (0, (2, 0), -0.4)))
    np.testing.assert_allclose(np.abs(k), [math.acos(5 / 8), 0], atol=1e-5)
    k = wave_vector_of_refusal(lambda: along_axes(-0.1, 1, (0, (2, 0), 1)))
    np.testing.assert_allclose(np.abs(k), [math.pi, 0], atol=1e-5)
    assert not wave_vector_of_refusal(lambda: Lattice.square(ground=-0.01)).any()


@pytest.mark.parametrize("stiffness", [-0.25, -0.25001])
def test_a_lattice_whose_sound_has_no_speed_is_refused(stiffness):
    kx, ky = wave_vector_of_refusal(lambda: along_axes(1, 1, (0, (2, 0), stiffness)))
    assert abs(ky) < 1e-3 * abs(kx) < 1e-4
    assert along_axes(1, 1, (0, (2, 0), -0.2499)).has_negative_springs
    assert along_axes(1, 1, (0, (2, 0), stiffness), ground=0.1).has_negative_springs


def test_a_negative_bond_is_taken_while_the_rest_of_the_plane_makes_up_for_it():
    """Between neighbours the square lattice has the compliance 1 / 2, so without their bond it has the stiffness 1."""
    assert Plane(bonds={((0, 0), (1, 0)): -0.99}).defect_count == 1
    with pytest.raises(LatsimError, match=r"unstable.* of -1,"):
        Plane(bonds={((0, 0), (1, 0)): -1})


NEARLY_SQUARE = along_axes(1, 1, (0, (2, 0), -1e-3))
CHAIN = partial(Waveguide, width=1, walls="free")


@pytest.mark.parametrize(
    "make",
    [
        partial(Plane, bonds={((0, 0), (100, 0)): -0.1}),
        partial(DefectArray, spacing=3, bonds={((0, 0), (100, 0)): -0.001}),
        partial(Plane, bonds={((0, 0), (1, 0)): np.diag([1, -0.01])}, lattice=Lattice.triangular(in_plane=True)),
        partial(CHAIN, grounds={(0, 0): -0.009}, pinned=[(100, 0)]),  # 100 springs in a row hold it by 0.01
        partial(Plane, lattice=NEARLY_SQUARE),
    ],
)
def test_negative_springs_that_the_rest_makes_up_for_are_taken(make):
    assert not make().lossy


@pytest.mark.parametrize(
    "make",
    [
        partial(CHAIN, bonds={((0, 0), (1, 0)): -1e-4}),
        partial(CHAIN, grounds={(0, 0): -0.11}, pinned=[(10, 0)]),
        partial(CHAIN, grounds={(0, 0): -0.01}, lattice=NEARLY_SQUARE),
        partial(Plane, grounds={(0, 0): -0.01}, lattice=NEARLY_SQUARE),
        partial(DefectArray, spacing=1, bonds={((0, 0), (0, 8)): -0.5}),  # it is not stretched at the phases j pi / 4
        partial(DefectArray, spacing=0, stagger=1, bonds={((0, 0), (64, 0)): -5}),
    ],
)
def test_negative_springs_that_leave_a_motion_growing_are_refused(make):
    with pytest.raises(LatsimError, match="unstable"):
        make()


def test_a_crack_that_leaves_negative_springs_alone_is_refused():
    lattice = along_axes(-0.2, 1, (0, (1, 1), 1), (0, (-1, 1), 1))
    with pytest.raises(LatsimError, match="unstable"):
        latsim.CrackArray(spacing=1, length=math.inf, lattice=lattice)
    with pytest.raises(LatsimError, match="unstable"):
        Waveguide(width=1, walls="free", lattice=lattice)
    assert Waveguide(width=3, lattice=lattice).width == 3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: along_axes([[1, 0.2], [0.3, 1]], 1), "not symmetric"),
        (lambda: along_axes(np.eye(2), np.eye(3)), "matrix of 3 rows, but a site of this lattice has 2"),
        (lambda: along_axes(np.eye(4), 1), "1 to 3 rows"),
        (lambda: along_axes([1, 2], 1), "symmetric matrix"),
        (lambda: along_axes([[1, math.nan], [math.nan, 1]], 1), "finite"),
        (lambda: along_axes(1 - 0.1j, 1), "must be real"),
        (lambda: along_axes(np.eye(3), 1, in_plane=True), "has 2 components"),
        (lambda: along_axes(np.diag([1, 0]), np.diag([0, 1])), "falls apart"),
        (lambda: along_axes(np.diag([1, 1, 0]), np.eye(3)), "falls apart"),
        (lambda: Lattice.honeycomb(ground=(1, 2, 3)), "ground must be one number, or 2"),
        (lambda: Plane(bonds={((0, 0), (1, 0)): np.eye(2)}), "has 1 component"),
        (lambda: Plane(bonds={((0, 0), (0, 0)): 1}), "one site"),
        (lambda: Plane(bonds={((0, 0), (2, 0)): 0}), "nothing to break"),
        (lambda: Plane(bonds={((0, 0), (2, 0)): 1, ((2, 0), (0, 0)): 2}), "same one"),
        (lambda: Plane(bonds={((0, 0), (2, 0)): 1 + 1j}), "feed energy"),
        (lambda: Plane(bonds={((0, 0), (2, 0)): [[1, 1j], [1j, 1]]}, lattice=along_axes(np.eye(2), 1)), "feed energy"),
        (
            lambda: Plane(lines=[Crack(1)], bonds={((-1, -1), (-1, 0)): np.eye(2)}, lattice=along_axes(np.eye(2), 1)),
            "breaks that",
        ),
        (lambda: DefectArray(spacing=1, bonds={((0, 0), (0, 10**6)): 1}), "more than 1,000 periods"),
        (lambda: Plane(grounds={(0, 0): 1 + 1j}), "feed energy"),
        (lambda: Plane(grounds={(0, 0): -0.01}), "unstable"),
        (lambda: Plane(grounds=[(0, 0)]), "grounds must be a dict"),
        (lambda: Waveguide(width=3, grounds={(0, 3): 1}), "outside the walls"),
        (lambda: Waveguide(width=3, walls="free", bonds={((0, 0), (2, 4)): 1}), "outside the walls"),
    ],
)
def test_a_bad_coupling_is_refused(make, words):
    with pytest.raises(LatsimError, match=words):
        make()


@pytest.mark.parametrize("lattice", couplings.LATTICES)
def test_the_bound_on_the_frequencies_holds(lattice):
    given = couplings.defects(couplings.LATTICES[lattice])
    site = next(iter(given["grounds"]))
    geometry = Plane(**given | {"grounds": {site: 30.0}, "masses": {site: 0.4}})
    stiffness, mass, _ = latsim.matrices(geometry, x=(-4, 6), y=(-2, 5))
    top = math.sqrt(np.linalg.eigvalsh(stiffness.toarray() / np.sqrt(np.outer(*[mass.diagonal()] * 2))).max())
    assert top < geometry.highest_frequency < 1.3 * top


def test_a_narrow_guide_has_a_lower_bound_than_its_lattice():
    assert CHAIN().highest_frequency == 2
    assert CHAIN(masses={(1, 0): 0.5}).highest_frequency == pytest.approx(math.sqrt(4 + 2 * math.sqrt(2)))  # by its row
