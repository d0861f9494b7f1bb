"""What the paper leaves out."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import latsim
from paper_figures.settings import BLUE, ORANGE, WIDTH, Rows, Settings, describe, rows_of


def fields(figure: Figure, settings: Settings) -> Rows:
    """The direct and the analytic field side by side."""
    figure.set_size_inches(WIDTH, 5.6)
    plane = latsim.PlaneWave(settings.omega, beta_deg=settings.beta_deg)
    duct, endless = (
        latsim.DuctMode(settings.omega, floquet_phase=settings.floquet_phase),
        settings.cracks(length=math.inf),
    )
    problems: list[tuple[latsim.CrackArray, latsim.PlaneWave | latsim.DuctMode, str, str]] = [
        (settings.cracks(), plane, "green", "finite cracks"),
        (endless, plane, "wiener-hopf", "from the bulk"),
        (endless, duct, "wiener-hopf", "from the ducts"),
    ]
    span = -settings.length - 4 * settings.spacing, 4 * settings.spacing
    x, y = np.meshgrid(np.arange(span[0], span[1] + 1), np.arange(-2 * settings.spacing, 2 * settings.spacing))
    rows: Rows = []
    for (cracks, wave, analytic, name), pair in zip(
        problems, figure.subplots(3, 2, sharex=True, sharey=True), strict=True
    ):
        solutions = [latsim.solve(cracks, wave, method) for method in ("absorbing", analytic)]
        direct, exact = (solution.field(x, y) for solution in solutions)
        for solution, ax in zip(solutions, pair, strict=True):
            solution.plot(ax, periods=4, x=span)
            ax.set_title(f"{name}: {solution.method}")
            ax.label_outer()
        pair[1].set_title(f"{analytic}; largest difference {np.abs(direct - exact).max():.0e}")
        columns = {"x": x, "y": y, "direct_real": direct.real, "direct_imag": direct.imag}
        columns |= {"analytic_real": exact.real, "analytic_imag": exact.imag}
        rows += [
            {"case": name, **{key: values[at].item() for key, values in columns.items()}} for at in np.ndindex(x.shape)
        ]
    figure.suptitle(rf"$N={settings.spacing}$, $M={settings.stagger}$, $\omega={settings.omega:g}$", fontsize=9.5)
    return rows


def semi_infinite(figure: Figure, settings: Settings) -> Rows:
    """R and T by Wiener-Hopf, with the direct solver over them, for both kinds of incidence."""
    figure.set_size_inches(WIDTH, 4.8)
    cracks, rows = settings.cracks(length=math.inf), []
    beta, phase, omega = settings.beta_deg, settings.floquet_phase, settings.omega
    panels = (
        (
            "a",
            "omega",
            (0.01, float(latsim.band_top(cracks, beta_deg=beta)) - 1e-3),
            {"beta_deg": beta},
            rf"bulk, $\beta={beta:g}°$",
        ),
        ("b", "beta_deg", (-89.5, 89.5), {"omega": omega}, rf"bulk, $\omega={omega:g}$"),
        ("c", "omega", (0.01, 1.999), {"duct_mode": 0, "floquet_phase": phase}, rf"ducts, $\phi={phase:g}$"),
        ("d", "floquet_phase", (-math.pi, math.pi), {"duct_mode": 0, "omega": omega}, rf"ducts, $\omega={omega:g}$"),
    )
    labels = {"omega": r"$\omega$", "beta_deg": r"$\beta$ (degrees)", "floquet_phase": r"$\phi$"}
    for ax, (panel, name, ends, fixed, title) in zip(figure.subplots(2, 2, sharey=True).flat, panels, strict=True):
        for method, count in (("wiener-hopf", 4 * settings.points), ("modal", settings.points // 8 + 2)):
            arguments: dict[str, Any] = {name: np.linspace(*ends, count), **fixed}
            result = latsim.sweep(cracks, method=method, **arguments)
            rows += rows_of(result, panel=panel)
            for variable, symbol, colour in (("transmittance", "T", BLUE), ("reflectance", "R", ORANGE)):
                if method == "modal":
                    ax.plot(
                        result[name], result[variable], "k.", markersize=2.2, label="direct" if symbol == "T" else None
                    )
                else:
                    ax.plot(result[name], result[variable], color=colour, label=f"${symbol}$, Wiener-Hopf")
        ax.set(title=f"({panel}) from the {title}", xlabel=labels[name])
    figure.suptitle(describe(cracks), fontsize=9.5)
    figure.supylabel("fraction of the incident power", fontsize=9)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return rows


def transmittance_map(figure: Figure, settings: Settings) -> Rows:
    """T over frequency and angle. White is outside the band."""
    figure.set_size_inches(0.8 * WIDTH, 3.8)
    omega, beta = (
        np.linspace(0.01, 8**0.5, settings.points * 3 // 2),
        np.linspace(-89.5, 89.5, settings.points * 3 // 4),
    )
    result = latsim.sweep(settings.cracks(), omega=omega, beta_deg=beta)
    latsim.plot_spectrum(result, figure.subplots()).set_title(describe(settings.cracks()))
    return rows_of(result)
