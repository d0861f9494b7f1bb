"""A hook into the solvers of arrays and guides."""

from latsim.methods.strip.base import StripSolver


def watch_batches(monkeypatch, hook):
    """Call `hook` with the frequencies of every batch, before it is solved."""
    spectrum = StripSolver.spectrum

    def watched(solver, waves):
        hook(waves.omega)
        return spectrum(solver, waves)

    monkeypatch.setattr(StripSolver, "spectrum", watched)
