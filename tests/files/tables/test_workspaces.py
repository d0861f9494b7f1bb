"""`check` finds the table among the other variables of a saved workspace, and reads a matrix that has no sites."""

import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat
from small_table import ELASTIC, FRAME, GRID_U, GRID_X, GRID_Y, HONEYCOMB, REAL, U, X, Y, assert_is_the_table, read

import latsim
from latsim import LatsimError, TooLargeError

RIGHT = {"x": GRID_X[:1], "y": GRID_Y[:, :1], "u": GRID_U}
WRONG = {"x": GRID_X[:1] + 1, "y": GRID_Y[:, :1], "u": 2 * GRID_U}


def flattened(variables, within=""):
    for name, value in variables.items():
        yield from flattened(value, f"{within}{name}/") if isinstance(value, dict) else [(within + name, value)]


def as_octave(variables):
    text = ""
    for name, value in variables.items():
        if isinstance(value, dict):
            text += (
                f"# name: {name}\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{as_octave(value)}"
            )
            continue
        value = np.atleast_2d(value)
        form = " ({0.real},{0.imag})" if np.iscomplexobj(value) else " {}"
        text += "# name: {}\n# type: matrix\n# rows: {}\n# columns: {}\n".format(name, *value.shape)
        text += "".join("".join(map(form.format, row)) + "\n" for row in value) + "\n\n"
    return text


def save_hdf5(path, variables, header=b""):
    with h5py.File(path, "w", userblock_size=512 * bool(header)) as file:
        for name, value in flattened(variables):
            file[name] = np.transpose(value) if header else value
    with path.open("r+b") as file:
        file.write(header)


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez(file, **dict(flattened(variables)))


SAVERS = {
    "v7": lambda path, variables: savemat(path, variables, appendmat=False, do_compression=True),
    "v7.3": lambda path, variables: save_hdf5(path, variables, b"MATLAB 7.3 MAT-file"),
    "hdf5": save_hdf5,
    "npz": save_npz,
    "octave": lambda path, variables: path.write_text(as_octave(variables)),
    "dict": lambda path, variables: variables,
}


@pytest.fixture(params=SAVERS)
def saved(request, tmp_path):
    def save(variables):
        SAVERS[request.param](tmp_path / "workspace", variables)
        return variables if request.param == "dict" else tmp_path / "workspace"

    return save


WORKSPACES = {
    "structs on both sides": {"a": WRONG, **RIGHT, "z": WRONG | {"deep": WRONG}},
    "other spellings within": {**RIGHT, "z": {"X": GRID_X + 1, "Y": GRID_Y, "re": GRID_X, "im": GRID_X}},
    "the outer of two structs": {"out": RIGHT | {"old": WRONG}},
    "the counters of loops": {"x": 7, "y": 7, "s": 3, "nx": 3, "ny": 2, "out": RIGHT},
    "sites apart": {"grid": {"x": X, "y": Y}, "result": {"u": U}, "options": {"x": 0.5}},
    "a finer grid to plot": {**RIGHT, "X": np.ones((4, 5)), "Y": np.ones((4, 5)), "Z": np.ones((4, 5), complex)},
    "the incident wave outside": {"x": X, "y": Y, "incident": 1j * U, "out": {"u": U}},
    "one matrix": {"A": REAL, "K": np.eye(20), "x": 1, "y": 1, "old": {"A": 2 * REAL}},
}


@pytest.mark.parametrize("variables", WORKSPACES.values(), ids=WORKSPACES)
def test_the_top_level_wins(variables, saved):
    assert_is_the_table(read(saved(variables)))


@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"a": RIGHT, "b": RIGHT | {"u": 2 * GRID_U}}, r"a\.u or b\.x, b\.y, b\.u"),
        ({"a": {"x": X, "y": Y, "u": U}, "b": WRONG | {"x": GRID_X, "y": GRID_Y}}, r"a\.x, a\.y, a\.u or b\.x"),
        ({"u": GRID_U, "a": RIGHT, "b": WRONG}, r"a\.x, a\.y, u or b\.x"),
        (RIGHT | {"U": 2 * GRID_U}, "(u and U|U and u)"),
        ({"xs": X, "ix": X + 1, "y": Y, "u": U}, "(xs, y, u or ix|ix, y, u or xs)"),
    ],
)
def test_a_tie_is_refused(variables, names, saved):
    with pytest.raises(LatsimError, match=f"{names}.*they differ"):
        read(saved(variables))


def test_a_struct_does_not_stand_in_for_what_is_amiss_at_the_top(saved):
    with pytest.raises(LatsimError, match="no complex displacement"):
        read(saved(RIGHT | {"u": GRID_U.real, "old": WRONG}))
    with pytest.raises(LatsimError, match=r"x of shape \(5,\).*fits its sites"):
        read(saved(RIGHT | {"x": np.arange(5), "old": WRONG}))


def test_one_name_twice_in_an_archive_is_refused(tmp_path):
    np.savez(path := tmp_path / "twice.npz", **RIGHT)
    np.save(tmp_path / "u.npy", 2 * GRID_U)
    with zipfile.ZipFile(path, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.write(tmp_path / "u.npy", "u.npy")
    with pytest.raises(LatsimError, match="u and u name one thing"):
        read(path)


def test_a_workspace_as_octave_10_saves_it():
    """It has other fields u in structs, a cell and a function handle; and text, ranges and special matrices."""
    samples = read(Path(__file__).parent / "workspaces/octave.txt")
    assert_is_the_table(samples)
    assert samples.notes == ("Of its variables, these were read: x, y, u.",)


def matlab_object(name):
    """A variable of the opaque class 17, as MATLAB saves a string or a table. It has no dimensions."""

    def element(kind, data):
        return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)

    texts = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
    return element(14, element(6, struct.pack("=II", 17, 0)) + texts + element(14, b""))


def test_sparse_matrices_text_and_objects_do_no_harm(tmp_path):
    matrix = sparse.eye_array(10_000, format="csc")
    others = {
        "K": matrix,
        "mask": matrix > 0,
        "title": "mine",
        "cell": np.array([WRONG, "a"], object),
        "s": {"K": matrix},
    }
    savemat(path := tmp_path / "all.mat", others | RIGHT, do_compression=True)
    path.write_bytes(path.read_bytes() + matlab_object(b"label"))
    assert_is_the_table(read(path))


def test_a_large_array_is_not_loaded_unless_it_is_the_table(tmp_path):
    save_hdf5(path := tmp_path / "all.h5", RIGHT | {"ref": {"latsim_layout": 1}})
    with h5py.File(path, "a") as file:
        file.create_dataset("K", (10**5, 10**5), complex, chunks=True)
    with path.open("ab") as file:
        file.truncate(10**9)
    assert_is_the_table(read(path))
    with pytest.raises(TooLargeError):
        read({"x": np.arange(10**5), "y": np.arange(10**5), "u": np.broadcast_to(1j, (10**5, 10**5))})


def test_a_result_of_latsim_loads_with_a_sparse_matrix_beside_it(tmp_path):
    solution = latsim.solve(latsim.CrackArray(spacing=2, length=1), latsim.PlaneWave(1, beta_deg=0))
    latsim.save(solution, path := tmp_path / "result.mat")
    savemat(tmp_path / "more.mat", {"K": sparse.eye_array(3, format="csc")})
    path.write_bytes(path.read_bytes() + (tmp_path / "more.mat").read_bytes()[128:])
    assert latsim.load(path)["transmittance"] == solution.transmittance


BARE = {
    "array.npy": lambda path: np.save(path, GRID_U),
    "savetxt.txt": lambda path: np.savetxt(path, GRID_U),
    "pandas.csv": pd.DataFrame(GRID_U).to_csv,
    "one.mat": lambda path: savemat(path, {"W": GRID_U, "omega": 1.3}),
    "parts.mat": lambda path: savemat(path, {"re": GRID_U.real, "im": GRID_U.imag, "K": np.eye(6) * 1j}),
}


@pytest.mark.parametrize("name", BARE)
def test_a_bare_matrix_is_read_from_its_origin(name, tmp_path):
    BARE[name](path := tmp_path / name)
    assert_is_the_table(read(path, origin=(-1, 2)))
    with pytest.raises(LatsimError, match="origin="):
        read(path)


def test_the_axes_of_a_bare_matrix():
    assert_is_the_table(read(GRID_U.T, layout="x,y", origin=(-1, 2)))
    by_site = read(np.stack([GRID_U, -GRID_U], axis=-1), HONEYCOMB, origin=(-1, 2))
    assert (by_site.x[by_site.s == 1].tolist(), by_site.values[by_site.s == 1, 0].tolist()) == (
        X.tolist(),
        (-U).tolist(),
    )
    assert np.array_equal(read(np.stack([GRID_U, -GRID_U], axis=-1), ELASTIC, origin=(0, 0)).values[:, 1], -U)
    for has_sites in (FRAME, (GRID_X, GRID_Y, GRID_U)):
        with pytest.raises(LatsimError, match="Leave it out"):
            read(has_sites, origin=(0, 0))


def test_the_command_takes_an_origin(cli):
    solution = latsim.solve(latsim.CrackArray(spacing=5, length=4), latsim.PlaneWave(1.3, beta_deg=20))
    np.savetxt("u.txt", solution.field(*np.meshgrid(range(-9, 9), range(-2, 3))))
    line = "check u.txt --spacing 5 --length 4 --omega 1.3 --beta-deg 20"
    assert "--origin -15,0" in cli(line)[2]
    assert cli(f"{line} --origin -9,-2")[0] == 0
