"""Pictures laid over each other and styled for a paper, from Python and from the command line."""

import math

import matplotlib
import numpy as np
import pytest
from helpers import cracks
from matplotlib.figure import Figure
from PIL import Image

import latsim
from latsim.plots.figures import Layout

WAVE = latsim.PlaneWave(1.3, beta_deg=20)
SOLVE = "solve --spacing 5 --stagger 2 --length 4 --omega 1.3 --beta-deg 20"
SWEEP = "sweep --spacing 5 --stagger 2 --omega 0.5:1:5 --beta-deg 0"


def new_axes(**options):
    return Figure().add_subplot(**options)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []


def looks(ax):
    named = [line for line in ax.lines if not line.get_label().startswith("_")]
    return [(line.get_color(), line.get_linestyle(), line.get_alpha()) for line in named]


def spectrum(length=5, **options):
    return latsim.sweep(cracks(length=length), omega=[0.5, 0.6, 1.3], beta_deg=0, **options)


def alone(length):
    return latsim.solve(latsim.Plane(lines=[latsim.Crack(length)]), latsim.PlaneWave(1.2, theta_deg=60))


def heat(mass):
    return latsim.thermal_conductance(latsim.Waveguide(width=1, masses={(0, 0): mass}), [0.5, 1], tolerance=0.1)


CURVES = {
    "spectrum": lambda n, ax, **o: latsim.plot_spectrum(spectrum(n), ax, **o),
    "orders": lambda n, ax, **o: latsim.plot_spectrum(spectrum(n, amplitudes=True).sel(order=[0]), ax, **o),
    "far field": lambda n, ax, **o: latsim.plot_far_field(alone(n), ax, **o),
    "dispersion": lambda n, ax, **o: latsim.plot_dispersion(cracks(spacing=n), ax=ax, **o),
    "bands": lambda n, ax, **o: latsim.Lattice.square(stiffness=n).plot(ax, **o),
    "conductance": lambda n, ax, **o: heat(n).plot(ax, **o),
    "transmission": lambda n, ax, **o: heat(n).plot(ax, spectral=True, **o),
    "dips": lambda n, ax, **o: latsim.find_dips(cracks(length=n), band=(0.7, 0.8), beta_deg=0).plot(ax, **o),
    "resonances": lambda n, ax, **o: latsim.find_resonances(cracks(length=n), band=(0.7, 0.8), beta_deg=0).plot(
        ax, **o
    ),
}


@pytest.mark.parametrize("name", CURVES)
def test_what_sets_two_results_apart_moves_from_the_title_to_the_legend(name):
    ax = CURVES[name](7, new_axes(polar=name == "far field"))
    count = len(looks(ax))
    assert "7" in ax.get_title()
    assert CURVES[name](6, ax) is ax
    assert not {"6", "7"} & set(ax.get_title().replace("60°", "").replace("0.7", ""))
    assert [("7" in text, "6" in text) for text in legend_of(ax)] == [(True, False)] * count + [(False, True)] * count
    assert len(set(looks(ax))) == len(looks(ax))
    if name != "far field":
        heights = np.concatenate([line.get_ydata() for line in ax.lines])
        assert ax.get_ylim()[0] <= np.nanmin(heights) < np.nanmax(heights) <= ax.get_ylim()[1]


@pytest.mark.parametrize("name", CURVES)
def test_the_users_words_and_style_are_passed_through_and_stay(name):
    ax = CURVES[name](7, new_axes(polar=name == "far field"), label="mine", c="red", ls="-.", lw=3, title="Figure 1")
    first = list(ax.lines)
    CURVES[name](6, ax)
    assert {(line.get_color(), line.get_linestyle(), line.get_linewidth()) for line in first} == {("red", "-.", 3)}
    assert (ax.get_title(), legend_of(ax)[0].endswith("mine")) == ("Figure 1", True)
    assert len(set(looks(ax))) == len(looks(ax)) == len(set(legend_of(ax)))


def test_a_label_names_the_call_and_the_legend_still_tells_its_curves_apart():
    ax = latsim.plot_spectrum(spectrum(), new_axes(), label="exact", color="k", title=False)
    latsim.plot_spectrum(spectrum(method="modal"), ax, quantity="transmittance", label="direct", ls="none", marker=".")
    assert (legend_of(ax), ax.get_title()) == (["$T$, exact", "$R$, exact", "direct"], "")
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--", "None"]
    assert not latsim.plot_spectrum(spectrum(4), ax, legend=False).get_legend()


def test_what_the_user_has_set_on_the_axes_stays_and_clearing_them_forgets_all():
    ax = new_axes(title="mine", xlabel="Hz", yscale="log", ylim=(1e-3, 2))
    latsim.plot_spectrum(spectrum(), ax)
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylim()) == ("mine", "Hz", (1e-3, 2))
    ax.clear()
    latsim.plot_dispersion(cracks(), ax=ax)
    assert (ax.get_title()[:5], ax.get_xlabel()) == ("Strip", "$k_x$")


def test_an_axis_is_named_only_by_what_is_true_of_every_curve():
    ax = latsim.plot_spectrum(spectrum(), new_axes())
    assert ax.get_ylabel() == "fraction of the incident power"
    latsim.plot_spectrum(latsim.sweep(cracks(), omega=[0.5, 1.5], floquet_phase=0), ax)
    assert (ax.get_ylabel(), "total transmission" in legend_of(ax)[-1]) == ("", True)


def test_a_branch_is_not_named_on_a_lattice_that_has_one():
    assert "branch" not in latsim.plot_spectrum(spectrum(branch=0), new_axes()).get_title()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda ax: latsim.plot_spectrum(spectrum(), ax), lambda ax: latsim.plot_dispersion(cracks(), ax=ax)),
        (lambda ax: cracks().plot(ax), lambda ax: latsim.plot_spectrum(spectrum(), ax)),
        (latsim.Lattice.square().plot, latsim.Lattice.triangular().plot),
        (lambda ax: heat(2).plot(ax), lambda ax: heat(2).plot(ax, spectral=True)),
    ],
)
def test_pictures_with_other_axes_are_not_laid_over_each_other(first, second):
    ax = first(new_axes())
    drawn = len(ax.get_children())
    with pytest.raises(latsim.LatsimError, match="new Axes"):
        second(ax)
    assert len(ax.get_children()) == drawn


def test_a_field_takes_its_colours_and_window_and_has_one_true_colour_bar():
    solution, ax = latsim.solve(cracks(), WAVE), new_axes()
    solution.plot(ax, part="abs")
    solution.plot(ax, x=(-3, 2), y=(-20, 9), cmap="gray", vmax=0.5, title=False)
    image, (bar,) = ax.images[-1], ax.child_axes
    assert (image.get_array().shape, image.get_clim(), image.cmap.name) == ((30, 6), (-0.5, 0.5), "gray")
    assert (bar.get_ylabel(), image.colorbar.extend, ax.get_title(), ax.get_xlabel()) == ("Re $u$", "both", "", "$x$")
    assert not solution.plot(ax, colorbar=False).child_axes


def test_a_window_on_a_guide_ends_at_its_walls():
    guide = latsim.Waveguide(width=4)
    assert guide.plot(new_axes(), y=(-9, 9)).get_ylim() == guide.plot(new_axes()).get_ylim()
    with pytest.raises(latsim.LatsimError, match="outside the walls"):
        guide.plot(new_axes(), y=(5, 9))


def test_an_error_that_could_be_seen_is_in_the_title():
    thin = latsim.Absorbing(thickness=3)
    with pytest.warns(latsim.AccuracyWarning):
        rough = latsim.solve(cracks(), WAVE, thin), spectrum(method=thin)
    assert "may be off by" in rough[0].plot(new_axes()).get_title()
    assert "may be off by" in latsim.plot_spectrum(rough[1], new_axes()).get_title()


def test_rc_params_are_respected():
    mine = {"axes.prop_cycle": matplotlib.cycler(color="rg"), "lines.linewidth": 4, "figure.figsize": (3, 2)}
    with matplotlib.rc_context(mine | {"axes.titlelocation": "left"}):
        ax = latsim.plot_spectrum(spectrum(4), latsim.plot_spectrum(spectrum()))
    assert looks(ax) == [("r", "-", None), ("g", "-", None), ("r", "--", None), ("g", "--", None)]
    assert (ax.lines[0].get_linewidth(), ax.figure.get_size_inches().tolist()) == (4, [3, 2])
    assert ("$N$" in ax.get_title("left"), "N_b" in ax.get_title("left")) == (True, False)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda ax: latsim.plot_spectrum(spectrum(), ax, colour="red"), "colour.*such as label, color"),
        (lambda ax: latsim.plot_spectrum(spectrum(), ax, color="nonsense"), "nonsense"),
        (lambda ax: latsim.plot_spectrum(spectrum(), ax, cmap="gray"), "cmap is for a map"),
        (lambda ax: latsim.plot_spectrum(spectrum(), np.array([ax])), "one Matplotlib Axes"),
        (lambda ax: latsim.solve(cracks(), WAVE).plot(ax, label="a"), "'label' is no option"),
        (lambda ax: latsim.solve(cracks(), WAVE).plot(ax, cmap="nonsense"), "no cmap 'nonsense'"),
        (lambda ax: latsim.solve(cracks(), WAVE).plot(ax, vmin=math.pi), "Make vmax the larger"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_drawn(draw, words):
    with pytest.raises(latsim.LatsimError, match=words):
        draw(ax := new_axes())
    assert not ax.has_data()


@pytest.fixture
def figures(monkeypatch):
    """Those that commands have drawn."""
    drawn, apply = [], Layout._apply
    monkeypatch.setattr(Layout, "_apply", lambda layout, figure: (drawn.append(figure), apply(layout, figure)))
    return drawn


def test_commands_draw_the_part_and_the_window_that_are_asked_for(cli, figures, tmp_path):
    options = "--part abs --scattered --columns -6:3 --rows -2:4 --cmap gray --vmax 2 --no-title --dpi 50"
    assert cli(f"{SOLVE} {options} --size 4x3 --plot a.png --output a.nc")[0] == 0
    assert cli(f"plot a.nc {options} --plot b.pdf")[0] == 0
    field = latsim.solve(cracks(length=4), WAVE).field(range(-6, 4), np.arange(-2, 5)[:, None], scattered=True)
    for figure in figures:
        image = figure.axes[0].images[0]
        assert np.asarray(image.get_array()) == pytest.approx(abs(field))
        assert (image.get_clim(), image.cmap.name, figure.axes[0].get_title()) == ((0, 2), "gray", "")
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (200, 150)
    assert b"Type3" not in (tmp_path / "b.pdf").read_bytes()
    assert "from x = -6 to 3" in cli("plot a.nc --columns -9:0")[2]
    assert "Draw each by itself" in cli("plot a.nc a.nc --plot c.png")[2]


def test_the_command_lays_saved_spectra_over_each_other(cli, figures, tmp_path):
    (tmp_path / "my.mplstyle").write_text("lines.linewidth: 5\n")
    assert [cli(f"{SWEEP} --length {n} --output {n}.csv")[0] for n in (4, 5)] == [0, 0]
    options = "--quantity transmittance --log --ylim 0.01:2 --title Two --style my.mplstyle --size 8.6x6cm"
    assert cli(f"plot 4.csv 5.csv --label short --label long {options} --plot both.svg")[0] == 0
    ((ax,),) = (figure.axes for figure in figures)
    assert (legend_of(ax), ax.get_yscale(), ax.get_ylim()) == (["short", "long"], "log", (0.01, 2))
    assert (ax.figure.get_suptitle(), ax.get_title(), ax.lines[0].get_linewidth()) == ("Two", "", 5)
    assert ax.figure.get_size_inches() * 2.54 == pytest.approx([8.6, 6])
    assert "takes no part" in cli("plot 4.csv --part abs")[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--part abs", "--part is for the picture"),
        ("--size 3x2", "--size is for the picture"),
        ("--plot a.png --part size", "part must be one of"),
        ("--plot a.png --size 3", "WIDTHxHEIGHT"),
        ("--plot a.png --size 800x600", "in inches"),
        ("--plot a.png --style nonsense", "no Matplotlib style"),
        ("--plot a.png --title a --no-title", "not both"),
        ("--plot a.png --xlim 2:1", "low < high"),
        ("--plot a.png --title $\\nonsense$", "Check the title"),
    ],
)
def test_a_bad_option_of_a_picture_is_refused(options, words, cli, tmp_path):
    status, _, errors = cli(f"{SOLVE} {options}")
    assert (status, words in errors, list(tmp_path.iterdir())) == (2, True, [])
