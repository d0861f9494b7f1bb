"""The paper's curves of R and T."""

import numpy as np
from matplotlib.figure import Figure

import latsim
from paper_figures.settings import BLUE, GREEN, ORANGE, PURPLE, WIDTH, Rows, Settings, describe, rows_of


def methods(figure: Figure, settings: Settings) -> Rows:
    """R and T with no stagger: the direct solver over the semi-analytical one, and their difference."""
    figure.set_size_inches(WIDTH, 3.9)
    cracks, rows = settings.cracks(stagger=0), []
    top = float(latsim.band_top(theta_deg=settings.theta_deg))
    panels = (
        ("a", "theta_deg", r"$\theta$ (degrees)", rf"$\omega={settings.omega:g}$", 0.0, 89.0),
        ("b", "omega", r"$\omega$", rf"$\theta={settings.theta_deg:g}°$", 0.02, top - 0.002),
    )
    grid = figure.subplots(2, 2, height_ratios=[2.4, 1], sharex="col", sharey="row")
    for (panel, name, label, fixed, *ends), (upper, lower) in zip(panels, grid.T, strict=True):
        results = {}
        for method, count in (("green", 4 * settings.points + 1), ("absorbing", settings.points // 4 + 1)):
            x = np.linspace(ends[0], ends[1], count)
            omega, theta = (x, settings.theta_deg) if name == "omega" else (settings.omega, x)
            results[method] = latsim.sweep(cracks, omega=omega, theta_deg=theta, method=method)
            rows += rows_of(results[method], panel=panel)
        exact, direct = latsim.sweep(cracks, omega=omega, theta_deg=theta, method="green"), results["absorbing"]
        for variable, symbol, colour in (("transmittance", "T", BLUE), ("reflectance", "R", ORANGE)):
            curve = results["green"]
            upper.plot(
                curve[name],
                curve[variable],
                color=colour,
                linewidth=2.2,
                alpha=0.55,
                label=f"${symbol}$, Green's function",
            )
            dots = upper.plot(x, direct[variable], "k.", markersize=2.2)
            lower.semilogy(x, abs(direct[variable] - exact[variable]).clip(1e-17), ".", color=colour, markersize=2.5)
        dots[0].set_label("direct, absorbing layers")
        upper.set_title(f"({panel}) {describe(cracks)}, {fixed}")
        lower.set_xlabel(label)
    grid[0, 0].set_ylabel("fraction of the incident power")
    grid[1, 0].set_ylabel("difference")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return rows


def transmittance(figure: Figure, settings: Settings) -> Rows:
    """T against omega by stagger, spacing, angle and length, at frequencies that miss no dip."""
    figure.set_size_inches(WIDTH, 5)
    panels = (
        ("a", "stagger", "M={}", settings.staggers),
        ("b", "spacing", "N={}", settings.spacings),
        ("c", "beta_deg", r"\beta={:g}°", settings.betas),
        ("d", "length", "N_b={}", settings.lengths),
    )
    rows: Rows = []
    for ax, (panel, name, label, values) in zip(
        figure.subplots(2, 2, sharex=True, sharey=True).flat, panels, strict=True
    ):
        ax.set_prop_cycle(color=["k", BLUE, ORANGE, GREEN, PURPLE])
        for value in values:
            cracks, beta = (
                (settings.cracks(), value)
                if name == "beta_deg"
                else (settings.cracks(**{name: value}), settings.beta_deg)
            )
            result = latsim.adaptive_sweep(cracks, beta_deg=beta, tolerance=2e-3)
            ax.plot(result.omega, result.transmittance, linewidth=0.9, label=f"${label.format(value)}$")
            rows += rows_of(result, panel=panel)
        fixed = ", ".join(f"${text.format(getattr(settings, other))}$" for _, other, text, _ in panels if other != name)
        ax.set(title=f"({panel}) {fixed}", xlabel=r"$\omega$", ylabel="$T$", ylim=(-0.02, 1.03))
        ax.legend(loc="lower left", handlelength=1.2, frameon=False, borderaxespad=0.2)
        ax.label_outer()
    return rows
