import math

import numpy as np
import pytest
import xarray
from helpers import cracks
from matplotlib.figure import Figure
from PIL import Image

import latsim
from latsim.plots.spectrum import plot_comparison


def test_the_field_is_drawn_with_the_cracks_where_they_are():
    ax, solution = Figure().subplots(), latsim.solve(cracks(length=2), latsim.PlaneWave(1.3, beta_deg=20))
    assert solution.plot(ax, x=(-6, 6), part="abs") is ax
    assert np.asarray(ax.images[0].get_array()) == pytest.approx(
        np.abs(solution.field(range(-6, 7), np.arange(-8, 7)[:, None]))
    )
    bars = {tuple(segment.mean(axis=0)) for lines in ax.collections for segment in lines.get_segments()}
    assert bars == {(x + 2 * n, 5 * n - 0.5) for x in (-2, -1) for n in (-1, 0, 1)}


@pytest.mark.parametrize("length", [0, 10**9, math.inf])
def test_any_length_makes_a_picture_of_modest_size(length):
    assert 5 < np.ptp(cracks(length=length).plot().get_xlim()) < 400


@pytest.mark.parametrize(
    ("geometry", "omega", "beta", "lines"),
    [
        (cracks(), 1.0, 0, 2),
        (cracks(), [0.5, 0.6, 0.7, 0.8], [0, 5, 10], 3),
        ([cracks(length=n) for n in range(12)], 1.0, 0, 2),
        ([cracks(), cracks(length=math.inf)], [0.5, 0.6, 0.7], [0, 5], 4),
        (cracks(), np.linspace(0.2, 1, 10), np.arange(10), 0),
    ],
)
def test_a_sweep_becomes_lines_or_a_map(geometry, omega, beta, lines):
    ax = latsim.plot_spectrum(latsim.sweep(geometry, omega=omega, beta_deg=beta))
    assert (len(ax.lines), len(ax.collections)) == (lines, 0 if lines else 1)


def test_geometries_are_drawn_against_their_own_parameters():
    grid = latsim.sweep([cracks(n, m) for n in (3, 4, 5) for m in (0, 1)], omega=1.1, beta_deg=5)
    ax = latsim.plot_spectrum(grid)
    assert (ax.get_xlabel(), [line.get_label() for line in ax.lines]) == ("spacing", ["$M$ = 0", "$M$ = 1"])
    lengths = latsim.sweep([cracks(length=n) for n in (0, 5, math.inf)], omega=1.1, beta_deg=5)
    assert [tick.get_text() for tick in latsim.plot_spectrum(lengths).get_xticklabels()] == ["0", "5", "inf"]
    with pytest.raises(latsim.LatsimError, match="takes a Dataset"):
        latsim.plot_spectrum(grid.transmittance.values)


@pytest.mark.parametrize("kind", ["strip", "duct"])
def test_dispersion_curves_pass_through_the_modes(kind):
    curves = [line.get_xydata().T for line in latsim.plot_dispersion(cracks(), kind, floquet_phase=0.5).lines]
    modes = latsim.strip_modes(cracks(), 1.5, 0.5) if kind == "strip" else latsim.duct_modes(cracks(), 1.5)
    misses = [min(abs(np.interp(mode.kx.real, *curve) - 1.5) for curve in curves) for mode in modes if mode.propagating]
    assert len(misses) == 6
    assert max(misses) < 1e-4


def heavy(mass, omega=(0.5, 1.0)):
    return latsim.sweep(latsim.DefectArray(spacing=1, masses={(0, 0): mass}), omega=omega, beta_deg=0)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("dim", ["run", "omega", "geometry", "stacked"])
def test_joined_sweeps_are_lines_named_by_their_own_defects(dim):
    joined = xarray.concat(
        [heavy(3), heavy(7)], dim.replace("stacked", "run"), coords="different", compat="equals", data_vars="all"
    )
    ax = latsim.plot_spectrum(joined.stack(point=["omega", "run"]) if dim == "stacked" else joined)
    at_1 = {line.get_label()[-16:]: line.get_ydata()[-1] for line in ax.lines}
    assert at_1 == pytest.approx({"mass 3 at (0, 0)": 3 / 7, "mass 7 at (0, 0)": 1 / 13})  # 3 / (3 + (mass - 1)^2)
    assert "mass" not in ax.get_title()


def test_labels_that_xarray_has_overridden_are_not_drawn():
    joined = xarray.concat([heavy(3), heavy(7)], "run", coords="minimal", compat="override", data_vars="all")
    ax = latsim.plot_spectrum(joined)
    assert (ax.get_title(), legend_of(ax)) == (r"$\beta$ = 0°", ["place along run = 0", "place along run = 1"])


def test_a_second_sweep_on_the_same_axes_has_its_own_colours_and_names():
    ax = latsim.plot_spectrum(heavy(3))
    assert "mass 3" in ax.get_title()
    ax.lines[1].set_label("mine")
    latsim.plot_spectrum(heavy(7), ax)
    assert legend_of(ax) == ["$T$, mass 3 at (0, 0)", "mine", "$T$, mass 7 at (0, 0)", "$R$, mass 7 at (0, 0)"]
    assert (len({line.get_color() for line in ax.lines}), "mass" in ax.get_title()) == (4, False)
    with pytest.raises(latsim.LatsimError, match="new Axes"):
        latsim.plot_spectrum(latsim.sweep(cracks(), omega=1, beta_deg=[0, 5]), ax)


def test_close_or_large_values_are_not_rounded_into_one_label():
    arrays, method = [cracks(length=10**6 + k) for k in (1, 2)], latsim.Auto(tolerance=1e-6)
    result = latsim.sweep(arrays, omega=[0.5, 0.6, 0.7], beta_deg=[10, 10 + 1e-7], method=method)
    assert r"$N_b$ = 1000002, $\beta$ = 10.0000001°" in [
        ", ".join(sorted(label.split(", "))) for label in legend_of(latsim.plot_spectrum(result))
    ]


@pytest.mark.parametrize("name", ["length", "beta_deg"])
def test_a_map_gives_each_uneven_value_a_labelled_row(name):
    uneven, omega = [1, 2, 3, 4, 5, 10, 20, 80, 50], np.linspace(0.5, 1, 12)
    arrays = [cracks(length=n) for n in uneven] if name == "length" else cracks()
    result = latsim.sweep(arrays, omega=omega, beta_deg=0 if name == "length" else uneven)
    ax = latsim.plot_spectrum(result)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == [str(value) for value in sorted(uneven)]
    assert ax.collections[0].get_coordinates()[:, 0, 1].tolist() == [*(ax.get_yticks() - 0.5), 8.5]
    assert ax.collections[0].get_array()[7].tolist() == result.transmittance.transpose(..., "omega")[8].values.tolist()


def test_a_map_leaves_the_hole_between_two_bands_blank():
    omega = np.append(np.linspace(0.2, 0.4, 21), np.linspace(0.8, 1, 21))
    result = latsim.sweep(cracks(), omega=omega, beta_deg=np.arange(9))
    mesh = latsim.plot_spectrum(result).collections[0]
    assert mesh.get_coordinates()[0, 21:23, 0].tolist() == pytest.approx([0.405, 0.795])
    assert (
        mesh.get_array()[0].tolist() == np.insert(result.transmittance.values[:, 0].astype(object), 21, None).tolist()
    )


def test_dips_are_drawn_to_their_bottom_with_nothing_over_them():
    dips = latsim.find_dips(cracks(), beta_deg=0, band=(0.7, 0.8))
    (line,) = dips.plot().lines
    assert line.get_xydata()[line.get_markevery()].tolist() == [[dips[0].omega, dips[0].transmittance]]


def test_a_comparison_does_not_name_a_method_as_if_it_were_a_colour():
    sweeps = [latsim.sweep(cracks(), omega=[0.5, 0.6], beta_deg=0, method=name) for name in ("modal", "green")]
    joined = xarray.concat(sweeps, "solver", coords="different", compat="equals", data_vars="all")
    plot_comparison(joined.assign_coords(solver=["modal", "green"]), figure := Figure())
    assert legend_of(figure.axes[0]) == ["$T$ by Green's function", "$R$ by Green's function", "both by modal"]


@pytest.mark.parametrize("far", [100, 400, 10**6])
def test_defects_are_all_drawn_or_the_picture_says_so(far):
    pins = latsim.DefectArray(spacing=3, stagger=1, pinned=[(0, 0), (far, 0)])
    field = latsim.solve(cracks(length=far), latsim.PlaneWave(1.3, beta_deg=20))
    for ax, ends in ((pins.plot(), (0, far)), (field.plot(), (-far, -1))):
        whole = ax.get_xlim()[0] < ends[0] < ends[1] < ax.get_xlim()[1]
        assert (whole, f"from x = {ends[0]} to {ends[1]}" in ax.get_xlabel()) == (far < 500, far > 500)
    assert "--columns" in pins.plot(x=(-5, 5)).get_xlabel()


def test_a_large_spacing_is_no_sliver():
    ax = cracks(200, 0).plot()
    ax.apply_aspect()
    assert 0.5 < ax.bbox.width / ax.bbox.height < 2


@pytest.fixture(scope="module")
def short_run():
    return latsim.simulate(
        cracks(), latsim.WavePacket(latsim.PlaneWave(1.2, beta_deg=10), width=2), steps=1, snapshot_every=1
    )


@pytest.mark.parametrize(("fps", "milliseconds"), [(60, 20), (35, 30), (13, 80), (0.002, 500_000)])
def test_a_gif_plays_at_the_nearest_rate_that_it_can(fps, milliseconds, short_run, tmp_path):
    short_run.animate(tmp_path / "a.gif", fps=fps, pixels=200)
    with Image.open(tmp_path / "a.gif") as image:
        assert (image.info["duration"], image.n_frames) == (milliseconds, 2)


@pytest.mark.parametrize(
    ("options", "words"), [({"fps": 120}, "fps"), ({"fps": 0.001}, "fps"), ({"pixels": 6000}, "GB")]
)
def test_a_gif_past_its_limits_is_refused(options, words, short_run, tmp_path, monkeypatch):
    monkeypatch.setenv(
        "LATSIM_MAX_MEMORY_GB", "0.3"
    )  # two frames of 6000 pixels take 0.03 GB, and drawing one far more
    with pytest.raises(latsim.LatsimError, match=words):
        short_run.animate(tmp_path / "a.gif", **options)


def test_a_gif_names_its_wave_and_has_a_colour_scale(short_run, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr("latsim.plots.animation.Figure", lambda *a, **k: figures.append(Figure(*a, **k)) or figures[0])
    short_run.animate(tmp_path / "a.gif", pixels=200)
    ax = figures[0].axes[0]
    assert r"$\omega$ = 1.2, $\beta$ = 10°" in ax.get_title("left")
    assert ax.images[0].colorbar.ax.get_ylabel() == "displacement"


@pytest.mark.parametrize("made_by", ["latsim", "constrained", "none"])
def test_in_a_journals_column_the_legend_is_whole_and_covers_nothing(made_by):
    result = xarray.concat(map(heavy, (2, 3, 5)), "run", coords="different", compat="equals", data_vars="all")
    ax = latsim.plot_spectrum(result, None if made_by == "latsim" else Figure((3.4, 2.6), layout=made_by).subplots())
    ax.figure.set_size_inches(3.4, 2.6)
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert 0 <= box.y0 < box.y1 <= ax.xaxis.label.get_window_extent().y0
    assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.width
    assert legend_of(ax) == [f"mass {mass} at (0, 0)" for mass in (2, 3, 5)]


@pytest.mark.parametrize("length", [100, math.inf])
def test_a_far_field_is_not_flattened_by_its_peaks_and_its_labels_are_clear_of_the_rim(length):
    ax = latsim.plot_far_field(
        latsim.solve(latsim.Plane(lines=[latsim.Crack(length)]), latsim.PlaneWave(1.2, theta_deg=60))
    )
    ax.figure.draw_without_rendering()
    centre, typical = ax.transData.transform([(0, 0), (0, np.nanmedian(ax.lines[0].get_ydata()))])
    assert typical[0] - centre[0] > 0.25 * ax.bbox.width / 2
    (left,) = (label.get_window_extent() for label in ax.get_xticklabels() if label.get_text() == "180°")
    assert left.x1 < ax.bbox.x0 - 2
