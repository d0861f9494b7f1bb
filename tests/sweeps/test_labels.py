"""Labels stay with their numbers through xarray. Each row is checked against the closed form for its own labels."""

import csv
import json

import numpy as np
import pytest
import xarray
from helpers import ROOT, cracks

import latsim

JOIN = {"coords": "different", "compat": "equals", "data_vars": "all", "join": "outer"}
OVERRIDE = {"coords": "minimal", "compat": "override", "data_vars": "all", "join": "outer"}


def chain(mass):
    return latsim.DefectArray(spacing=1, masses={(0, 0): mass})


def chain_transmittance(mass, omega):
    """One mass in a chain of unit masses: 1 / T = 1 + (mass - 1)^2 omega^2 / (4 - omega^2)."""
    return 1 / (1 + (mass - 1) ** 2 * omega**2 / (4 - omega**2))


def swept(mass, omega=(0.5, 1.0)):
    """The tolerance goes with the mass, so that a row with the options of another sweep shows."""
    return latsim.sweep(chain(mass), omega=omega, beta_deg=0, method=latsim.Green(tolerance=mass / 1000))


def listed():
    return latsim.sweep([chain(3), chain(5), chain(7)], omega=[0.5, 1.0], beta_deg=0)


def joined(dim="run"):
    return xarray.concat([swept(3), swept(7)], dim, **JOIN)


def as_format_1(result):
    return result.drop_vars(["checksum", "description", "method_options", "version"])


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


CHANGES = {
    "concat": (joined, [3, 3, 7, 7]),
    "concat along omega": (lambda: joined("omega"), [3, 3, 7, 7]),
    "concat along geometry": (lambda: joined("geometry"), [3, 3, 7, 7]),
    "concat of points": (lambda: xarray.concat([swept(3, 0.5), swept(7, 1.0)], "omega", **JOIN), [3, 7]),
    "concat of lists": (
        lambda: xarray.concat([listed().isel(geometry=[2]), listed()], "geometry", **JOIN).sel(omega=1),
        [7, 3, 5, 7],
    ),
    "no attributes": (lambda: joined().drop_attrs(), [3, 3, 7, 7]),
    "isel": (lambda: joined().isel(run=1), [7, 7]),
    "drop": (lambda: listed().isel(geometry=2, drop=True), [7, 7]),
    "reorder": (lambda: listed().isel(geometry=[2, 0], omega=0), [7, 3]),
    "squeeze": (lambda: listed().isel(geometry=[1]).squeeze(drop=True), [5, 5]),
    "dropped fixed input": (lambda: swept(3).drop_vars("beta_deg"), [3, 3]),
    "swap_dims": (
        lambda: listed().assign_coords(mass=("geometry", [3, 5, 7])).swap_dims(geometry="mass").sel(mass=5),
        [5, 5],
    ),
    "stack": (lambda: joined().stack(point=["omega", "run"]), [3, 7, 3, 7]),
    "one of a stack": (lambda: joined().stack(point=["omega", "run"]).isel(point=3), [7]),
    "both angles": (lambda: swept(3).assign_coords(theta_deg=0), [3, 3]),
    "where": (lambda: joined().where(lambda result: result.transmittance < 0.35), [7, 7]),
    "merge": (
        lambda: xarray.merge([listed().isel(geometry=[k]) for k in (0, 2)], join="outer", compat="no_conflicts"),
        [3, 3, 7, 7],
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_saved_point_has_its_own_labels(change, tmp_path):
    make, masses = CHANGES[change]
    latsim.save(make(), tmp_path / "r.nc")
    latsim.save(make(), tmp_path / "r.csv")
    stored = xarray.load_dataset(tmp_path / "r.nc")
    latsim.save(stored, tmp_path / "again.csv")
    for name in ("r.csv", "again.csv"):
        rows = [row for row in rows_of(tmp_path / name) if row["status"] == "ok"]
        assert [json.loads(row["defects"]) for row in rows] == [chain(mass).describe() for mass in masses]
        for row, mass in zip(rows, masses, strict=True):
            assert float(row["transmittance"]) == pytest.approx(chain_transmittance(mass, float(row["omega"])))
            assert row["options"] in (f"tolerance={mass / 1000}", "tolerance=1e-10")
            assert (row["spacing"], row["beta_deg"]) == ("1", "0.0")

    described = json.loads(stored.attrs.get("geometry", "null"))
    if isinstance(described, dict):
        assert all(described == chain(mass).describe() for mass in masses)
    elif described:
        numbers = stored.geometry.values if "geometry" in stored.coords else range(len(described))
        assert [described[k] for k in numbers] == [json.loads(text) for text in stored.description.values]
    for name, attribute in (("omega", "omega"), ("method_options", "options")):
        assert attribute not in stored.attrs or (stored[name] == stored.attrs[attribute]).all()


@pytest.mark.parametrize("suffix", ["csv", "nc"])
@pytest.mark.parametrize(
    ("make", "label"),
    [
        (lambda: xarray.concat([swept(3), swept(7)], "run", **OVERRIDE), "description"),
        (lambda: xarray.concat([swept(3), swept(7)], "run", **OVERRIDE).mean("run"), "description"),
        (lambda: xarray.concat([swept(3), swept(7)], "run", **OVERRIDE).std("run"), "description"),
        (lambda: xarray.concat([swept(3, 0.5), swept(3, 1.0)], "run", **OVERRIDE), "omega"),
        (lambda: xarray.concat([swept(3, 0.5), swept(3, 1.0)], "run", **OVERRIDE).mean("run"), "omega"),
        (lambda: swept(3).assign_coords(beta_deg=5), "beta_deg"),
        (
            lambda: xarray.concat([swept(3), latsim.sweep(chain(3), omega=[0.5, 1.0], theta_deg=40)], "run", **JOIN),
            "theta_deg",
        ),
        (lambda: xarray.concat([swept(3), as_format_1(swept(7))], "run", **JOIN), "description"),
    ],
)
def test_a_label_that_is_not_true_of_every_point_is_marked(make, label, suffix, tmp_path):
    with pytest.warns(UserWarning, match=f"those of its .*{label}"):
        latsim.save(make(), tmp_path / f"r.{suffix}")
    loaded = latsim.load(tmp_path / f"r.{suffix}")
    assert not {label, label.replace("description", "geometry")} & {*loaded.variables, *loaded.attrs}
    assert loaded.variables[f"unconfirmed_{label}"].equals(make().variables[label])
    latsim.save(loaded, tmp_path / "again.mat")  # with nothing more to warn of


@pytest.mark.parametrize(
    ("make", "label"),
    [
        (lambda: xarray.concat([swept(3, 0.5), swept(3, 1.0)], "omega", **JOIN).isel(omega=1, drop=True), "omega"),
        (lambda: xarray.concat([swept(3, 0.5), swept(3, 1.0)], "omega", **JOIN).max("omega", keep_attrs=True), "omega"),
        (lambda: joined().isel(run=1, drop=True), "description"),
        (lambda: joined().mean("run"), "description"),
        (lambda: joined()[["reflectance", "transmittance"]].mean("run"), "description"),
        (lambda: listed().max("geometry"), "description"),
        (lambda: listed().min("geometry"), "description"),
        (lambda: listed().median("geometry"), "description"),
        (lambda: swept(3).combine_first(swept(7, [1.5])), "description"),
        (lambda: swept(3) + swept(7), "description"),
    ],
)
def test_a_label_that_is_lost_is_not_made_up(make, label, tmp_path):
    latsim.save(make(), tmp_path / "r.nc")
    plain = xarray.load_dataset(tmp_path / "r.nc")
    assert not {label, label.replace("description", "geometry")} & {*plain.variables, *plain.attrs}
    assert plain.beta_deg == 0


def test_no_points_are_not_saved(tmp_path):
    with pytest.raises(latsim.LatsimError, match="no points"):
        latsim.save(swept(3).isel(omega=[]), tmp_path / "r.nc")
    assert not list(tmp_path.iterdir())


def test_the_whole_description_is_kept(tmp_path, monkeypatch):
    described = {**cracks().describe(), "lattice": {"name": "square"}}
    monkeypatch.setattr(latsim.CrackArray, "describe", lambda _: described)
    latsim.sweep(cracks(), omega=1.0, beta_deg=0, output=tmp_path / "r.csv")
    assert json.loads(rows_of(tmp_path / "r.csv")[0]["defects"]) == described


def test_format_1_is_saved_again_and_its_attributes_are_not_believed_after_a_join(tmp_path):
    stored = xarray.load_dataset(ROOT / "tests/stored/format-1.nc")
    latsim.save(stored, tmp_path / "r.csv")
    for new, old in zip(rows_of(tmp_path / "r.csv"), rows_of(ROOT / "tests/stored/format-1.csv"), strict=True):
        assert new.items() >= (old | {"format_version": "4"}).items()
    latsim.save(xarray.concat([stored, stored.assign_coords(length=9.0)], "run", **JOIN), tmp_path / "r.nc")
    both = xarray.load_dataset(tmp_path / "r.nc")
    assert both.length.values.tolist() == [5, 9]
    assert not {"length", "options", "geometry"} & set(both.attrs)
    latsim.save(both.isel(run=1), tmp_path / "r.csv")
    assert {(float(row["length"]), row.get("options")) for row in rows_of(tmp_path / "r.csv")} == {(9, None)}

    old = [as_format_1(swept(mass)) for mass in (3, 7)]
    latsim.save(xarray.concat(old, "run", **JOIN), tmp_path / "r.nc")
    assert not {"geometry", "options"} & set(xarray.load_dataset(tmp_path / "r.nc").attrs)


def test_results_stored_in_format_2_keep_their_labels(tmp_path):
    stored = xarray.load_dataset(ROOT / "tests/stored/format-2.nc")
    latsim.save(stored.isel(geometry=1, drop=True), tmp_path / "r.csv")
    rows = rows_of(tmp_path / "r.csv")
    assert [json.loads(row["defects"]) for row in rows] == [chain(7).describe()] * 2
    assert [float(row["transmittance"]) for row in rows] == pytest.approx(chain_transmittance(7, np.array([0.5, 1])))
