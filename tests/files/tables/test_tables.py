"""`check` reads a table as other programs save it, or says what stands in the way."""

import pickle
import zipfile

import couplings
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat
from small_table import (
    COMPLEX,
    ELASTIC,
    FRAME,
    GRID_U,
    GRID_X,
    GRID_Y,
    HONEYCOMB,
    REAL,
    U,
    X,
    Y,
    assert_is_the_table,
    read,
)

from latsim import LatsimError, Lattice, TooLargeError


def lines(form):
    parts = ({"re": u.real, "im": u.imag, "abs": abs(u), "rad": np.angle(u), "deg": np.angle(u, deg=True)} for u in U)
    return "".join(form.format(x=x, y=y, **part) + "\n" for x, y, part in zip(X, Y, parts, strict=True))


PLAIN = lines("{x},{y},{re},{im}")
TEXTS = {
    "writematrix": PLAIN,
    "complex writematrix": lines("{x}+0i,{y}+0i,{re}{im:+}i"),
    "writetable": "x,y,u\n" + lines("{x},{y},{re}{im:+}i"),
    "writetable without names": "Var1,Var2,Var3,Var4\n" + PLAIN,
    "save -ascii": lines("  {x: .7e}  {y: .7e}  {re: .7e}  {im: .7e}"),
    "as displayed": lines("{x}   {y}   {re} + {im}i").replace("+ -", "- "),
    "old savetxt": lines(" ({x}+0j)  ({y}+0j)  ({re}+{im}j)"),
    "fortran": lines("{x} {y} ({re:.8E},{im:.8E})").replace("E", "D"),
    "octave": "# Created by Octave\n# name: A\n# type: complex matrix\n# rows: 6\n# columns: 3\n"
    + lines(" ({x},0) ({y},0) ({re},{im})"),
    "other order": "Im(u),Re(u),Y,X,remark\n" + lines("{im},{re},{y},{x},fine"),
    "degrees": "x\ty\t|u|\tphase [deg]\n" + lines("{x}\t{y}\t{abs}\t{deg}"),
    "radians": "x y abs arg\n" + lines("{x} {y} {abs} {rad}"),
    "german": "sep=;\nMein Gitter;;;\nomega;1,3;N;5\n;;;\nx;y;Re u;Im u\n"
    + lines("{x};{y};{re};{im}").replace(".", ",")
    + ";;;\n",
    "quoted commas": "x,y,re,im\n" + lines('{x},{y},"{re}","{im}"').replace(".", ","),
    "with the incident wave": "x,y,u_inc,u\n" + lines("{x},{y},1+1j,{re}{im:+}j"),
    "in three forms": "x,y,u,re,im,abs,phase,x\n" + lines("{x},{y},{re}{im:+}j,{re},{im},{abs:.3g},{deg},{x}"),
    "repeated": PLAIN + PLAIN,
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_text(text, tmp_path):
    for encoding, newline in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")):
        (tmp_path / "table").write_text(text, encoding, newline=newline)
        assert_is_the_table(read(tmp_path / "table"))


SPELLINGS = {
    "Julia": "1.5 - 0.002im",
    "Julia's Float32": "1.5f0 - 2.0f-3im",
    "Mathematica": "1.5 - 2.*^-3*I",
    "Mathematica's display": "1.5 - 0.002 I",
    "Mathematica's full form": "Complex[1.5, -2.*^-3]",
    "Maple and SymPy": "1.5-.2e-2*I",
    "Maxima and Scilab": "1.5 - 0.002*%i",
    "R": "1.5e+00-2e-03i",
    "Go": "(1.5-0.002i)",
    "C": "1.5 + -0.002i",
    "C with the unit first": "1.5 + i*-0.002",
    "an engineer": "1.5 - j0.002",
    "C#": "<1.5; -0.002>",
    "gnuplot": "{1.5, -0.002}",
    "Rust": "Complex { re: 1.5, im: -0.002 }",
    "NumPy's repr": "np.complex128(1.5-0.002j)",
}


@pytest.mark.parametrize("word", SPELLINGS.values(), ids=SPELLINGS)
def test_complex_numbers_as_languages_print_them(word, tmp_path):
    for separator in ("\t", ",", " "):
        for header in ([], [["x", "y", "u"]]):
            rows = [*header, ["-1", "2", word], ["3", "-4", word]]
            (tmp_path / "table").write_text("".join(separator.join(row) + "\n" for row in rows))
            samples = read(tmp_path / "table")
            assert (samples.y.tolist(), samples.values.ravel().tolist()) == ([2, -4], [1.5 - 0.002j] * 2)


def save_as_matlab_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"], file["y"] = GRID_X[:1].T, GRID_Y[:, :1].T
        file["u"] = np.rec.fromarrays([GRID_U.real.T, GRID_U.imag.T], names="real,imag")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_as_workbook(path):
    """The least that a spreadsheet program needs of an .xlsx."""
    rows = [["My field"], [], ["x", "y", "re", "im"], *REAL.tolist()]

    def cell(value):
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>' if isinstance(value, str) else f"<c><v>{value}</v></c>"

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="' + kind + '/{}" Target="{}"/></Relationships>'
    sheet = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("_rels/.rels", link.format("officeDocument", "xl/workbook.xml"))
        book.writestr("xl/_rels/workbook.xml.rels", link.format("worksheet", "worksheets/sheet1.xml"))
        sheets = '<sheets><sheet name="A" sheetId="1" r:id="rId1"/></sheets>'
        book.writestr("xl/workbook.xml", f'<workbook xmlns:r="{kind}">{sheets}</workbook>')
        book.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{sheet}</sheetData></worksheet>")


WRITERS = {
    "savetxt.txt": lambda path: np.savetxt(path, COMPLEX),
    "savetxt.gz": lambda path: np.savetxt(path, REAL, delimiter=",", header="x y re im"),
    "real.npy": lambda path: np.save(path, REAL),
    "records.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
    "grids.npz": lambda path: np.savez(path, x=GRID_X, y=GRID_Y, u=GRID_U, omega=1.3),
    "axes.npz": lambda path: np.savez_compressed(path, x=GRID_X[0], y=GRID_Y[:, 0], u=GRID_U.T),
    "unnamed.npz": lambda path: np.savez(path, X, Y, U),
    "pandas.csv": FRAME.to_csv,
    "indexed.csv": FRAME.set_index(["x", "y"]).to_csv,
    "no-header.csv": lambda path: FRAME.to_csv(path, header=False),
    "numbered.csv": pd.DataFrame(REAL).to_csv,
    "numbered-no-index.csv": lambda path: pd.DataFrame(REAL).to_csv(path, index=False),
    "vectors.mat": lambda path: savemat(path, {"x": X[:, None], "y": Y, "u": U, "title": "mine", "N": 5}),
    "meshgrid.mat": lambda path: savemat(path, {"x": X[:3], "y": Y[::3], "X": GRID_X, "Y": GRID_Y, "U": GRID_U}),
    "struct.mat": lambda path: savemat(path, {"out": {"x": X, "y": Y, "re": U.real, "im": U.imag}}),
    "matrix.mat": lambda path: savemat(path, {"A": COMPLEX}, do_compression=True),
    "large.mat": save_as_matlab_7_3,
    "xarray.nc": lambda path: FRAME.set_index(["x", "y"]).to_xarray().to_netcdf(path, engine="h5netcdf"),
    "book.xlsx": save_as_workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_as_libraries_write_them(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert_is_the_table(read(tmp_path / name))


def test_tables_in_memory():
    grid = xr.DataArray(GRID_U, {"y": GRID_Y[:, 0], "x": GRID_X[0]}, ("y", "x"))
    for table in (FRAME, FRAME.set_index(["x", "y"]), REAL, COMPLEX.tolist(), (X, Y, U), (X, Y, U.real, U.imag), grid):
        assert_is_the_table(read(table))


def test_components_go_by_their_labels():
    labels = {"component": ["y", "x"], "y": GRID_Y[:, 0], "x": GRID_X[0]}
    assert_is_the_table(read(xr.DataArray([-GRID_U, GRID_U], labels, tuple(labels)), ELASTIC))


def test_an_index_and_a_column_of_one_name_must_agree():
    assert_is_the_table(read(FRAME.set_index(["x", "y"], drop=False)))
    with pytest.raises(LatsimError, match="name one thing"):
        read(FRAME.set_index(["x", "y"]).assign(x=7))


def test_a_layout_names_the_columns(tmp_path):
    (tmp_path / "table").write_text(lines("7 {y} {x} {abs} {deg}"))
    assert_is_the_table(read(tmp_path / "table", layout="-,y,x,abs,phase_deg"))


FAULTS = {
    "x,y,re,im\n" + PLAIN.replace("-1.5", "-1.5x"): r"line 3, column 3 \('re'\) has '-1.5x'",
    PLAIN.replace("0.5,-0.25", "a,b"): "line 1, column 3 has 'a'",
    "x,y,u\n" + lines("{x},{y},{re}@{im}"): r"line 2, column 3 \('u'\) has '0.5@-0.25'",
    lines("{x},{y},{re}@{im}"): "line 1, column 3 has '0.5@-0.25'",
    "x y u\n" + lines("{x} {y} {re} :+ {im}"): r"line 2 has 5: '-1 2 0.5 :\+ -0.25'",
    "x,y,u\n0,0,1.0 + 2.0im\n1,0,NaN + NaN*im": "1 of 2 rows, first in line 3",
    "x,y,u,u\n" + lines("{x},{y},1j,2j"): r"column 3 \('u'\) and column 4 \('u'\) name one thing",
    "x,y,u,U\n" + lines("{x},{y},1j,2j"): r"column 4 \('U'\) name one thing",
    "x,y,u,re_u,im_u\n" + lines("{x},{y},1j,{re},{im}"): r"'re_u'\) and column 3 \('u'\) name one thing",
    "x,y,re,im,abs,phase\n" + lines("{x},{y},{re},{im},9,0"): r"column 5 \('abs'\) name one thing",
    "x,y,x,u\n" + lines("{x},{y},7,1j"): r"column 3 \('x'\) name one thing",
    "# x,y,re,im\n" + PLAIN + "# y,x,re,im\n7,8,1,0": "header in line 8 has the columns in another order",
    PLAIN + "4,4,0.5": "4 columns, but line 7 has 3",
    PLAIN + "0,2,9,9": r"\(0, 2\) has one value in line 2 and another in line 7",
    PLAIN + "4,4,NaN,0": "1 of 7 rows, first in line 7",
    PLAIN + "4,4,,": "1 of 7 rows, first in line 7",
    PLAIN + "#N/A,4,1,0": "line 7, the site is",
    PLAIN + "1e30,4,1,0": "line 7, the site is",
    PLAIN + "4.5,4,1,0": r"line 7, \(4.5, 4\) is not at one site",
    PLAIN + '"1,000",4,1,0': "decimal mark is not clear",
    lines("{x},{y}.5,{re},{im}"): r"if \(0, -0.5\) were added",
    lines("{x} {y} {re}"): "drops imaginary parts",
    lines("7 {x} {y} {re} {im}"): "5 columns without names",
    "x,y,re,im\n" + lines("{x},{y},{re:f},{im:f}").replace(".", ","): "decimal commas need semicolons",
    "x,y,abs,phase\n" + lines("{x},{y},{abs},{deg}"): "line 2, the phase -26.5651 may be in degrees",
    "x,y,abs\n" + lines("{x},{y},{abs}"): "no complex displacement",
    "m,n,re,im\n" + PLAIN: "do not include x and y",
    "x,y,a,b\n" + lines("{x},{y},1j,2j"): "several complex quantities",
    "x,y,re,im\n": "no rows below the header",
    "": "no rows of numbers",
}


@pytest.mark.parametrize(("text", "message"), FAULTS.items(), ids=FAULTS.values())
def test_a_fault_is_named(text, message, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(LatsimError, match=f"table.csv.*{message}"):
        read(tmp_path / "table.csv")


def test_no_pickle_is_loaded(tmp_path):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(FRAME))
    np.save(tmp_path / "b.npy", REAL.astype(object))
    np.savez(tmp_path / "c.npz", x=X, y=Y, u=U.astype(object))
    for path in tmp_path.iterdir():
        with pytest.raises(LatsimError, match="pickled"):
            read(path)


@pytest.mark.parametrize("name", ["real.npy", "grids.npz", "matrix.mat", "large.mat", "book.xlsx", "savetxt.gz"])
def test_a_file_cut_short_is_refused(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(LatsimError, match="damaged"):
        read(path)


def test_a_huge_table_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    for table in (tmp_path / "huge.csv", np.broadcast_to(1.0, (10**9, 4))):
        with pytest.raises(TooLargeError):
            read(table)


def test_sites_of_a_cell_and_components():
    for s in ([0, 1], [1, 2], ["A", "B"]):
        assert read(pd.DataFrame({"x": 4, "y": 5, "sublattice": s, "u": [1j, 2j]}), HONEYCOMB).s.tolist() == [0, 1]
    with pytest.raises(LatsimError, match="column s"):
        read((X, Y, U), HONEYCOMB)
    named = {"x": X, "y": Y, "uy_re": -U.real, "uy_im": -U.imag, "Re(ux)": U.real, "Im(ux)": U.imag}
    for table in (named, np.column_stack([REAL, -REAL[:, 2:]]), np.column_stack([COMPLEX, -U])):
        assert np.array_equal(read(table, ELASTIC).values, np.column_stack([U, -U]))
    with pytest.raises(LatsimError, match="components ux, uy"):
        read(FRAME, ELASTIC)


def test_three_components():
    lattice = couplings.LATTICES["three"]
    u = np.column_stack([U, -U, 2j * U])
    labelled = xr.DataArray(u.reshape(2, 3, 3), {"y": GRID_Y[:, 0], "x": GRID_X[0]}, ("y", "x", "component"))
    by_name = [{"x": X, "y": Y, **dict(zip(names, u.T, strict=True))} for names in (["ux", "uy", "uz"], "uvw")]
    in_parts = np.column_stack([X, Y, u.view(float)])
    for table in ((X, Y, u), (X, Y, 0 * X, u), np.column_stack([X, Y, u]), in_parts, labelled, *by_name):
        assert np.array_equal(read(table, lattice).values, u)
    for table in ((X, Y, u[:, :2]), {"x": X, "y": Y, "ux": U, "uy": U}, np.column_stack([X, Y, u[:, :2]])):
        with pytest.raises(LatsimError, match="uz"):
            read(table, lattice)


@pytest.mark.parametrize("side", [2, 3e-10])
def test_cells_and_positions_are_not_confused(side):
    springs = [(0, (1, 0, 0), 1), (0, (0, 1, 0), 1)]
    lattice = Lattice(vectors=[(side, 0), (0, side)], positions=[(0, 0)], masses=1, springs=springs)
    assert_is_the_table(read((side * X, side * Y, U), lattice, coordinates="positions" if side == 2 else "auto"))
    if side == 2:
        with pytest.raises(LatsimError, match="may be cells or positions"):
            read((2 * X, 2 * Y, U), lattice)
    else:
        assert_is_the_table(read((X, Y, U), lattice))
