"""Draw docs/images/lattices.png, bands.png, shear.png, plane.png and waveguide.png."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from latsim import Crack, CrackArray, GuidedMode, Lattice, Plane, PlaneWave, Waveguide, plot_far_field, solve

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def main() -> None:
    elastic = Lattice.triangular(in_plane=True)

    figure = Figure((12, 3.6), layout="constrained")
    for ax, name in zip(figure.subplots(1, 3), ("square", "triangular", "honeycomb"), strict=True):
        CrackArray(spacing=4, stagger=1, length=4, lattice=getattr(Lattice, name)()).plot(ax, x=(-10, 5))
        ax.set_title(name)
    figure.savefig(IMAGES / "lattices.png", dpi=110, bbox_inches="tight")

    figure = Figure((12, 3.4), layout="constrained")
    lattices = Lattice.square(), elastic, Lattice.honeycomb(), Lattice.honeycomb(mass=(1, 1.6))
    for ax, lattice in zip(figure.subplots(1, 4), lattices, strict=True):
        lattice.plot(ax)
    figure.savefig(IMAGES / "bands.png", dpi=110, bbox_inches="tight")

    cracks = CrackArray(spacing=8, stagger=-4, length=6, lattice=elastic)
    solution = solve(cracks, PlaneWave(0.4, beta_deg=30, branch=1))
    figure = Figure((12, 4), layout="constrained")
    for ax, component in zip(figure.subplots(1, 2), ("pressure", "shear"), strict=True):
        solution.plot(ax, periods=6, x=(-34, 28), component=component).set_title(component)
    figure.savefig(IMAGES / "shear.png", dpi=100, bbox_inches="tight")

    alone = solve(Plane(lines=[Crack(20)]), PlaneWave(1.2, theta_deg=60))
    figure = Figure((11, 4.2), layout="constrained")
    places = figure.add_gridspec(1, 2, width_ratios=[3, 2])
    alone.plot(figure.add_subplot(places[0]), x=(-60, 40), y=(-32, 32), part="abs")
    plot_far_field(alone, figure.add_subplot(places[1], projection="polar")).set_title("")
    figure.savefig(IMAGES / "plane.png", dpi=100, bbox_inches="tight")

    fork = Waveguide(width=10, walls="free", lines=[Crack(math.inf, tip=(0, 4))])
    figure = Figure((9, 3), layout="constrained")
    solve(fork, GuidedMode(0.7, index=1)).plot(figure.subplots(), x=(-22, 18), flow=True)
    figure.savefig(IMAGES / "waveguide.png", dpi=100, bbox_inches="tight")


if __name__ == "__main__":
    main()
