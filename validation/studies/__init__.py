"""The studies. Each module's docstring states its question, and its `run(quick)` answers it."""

from validation.studies import (
    agreement,
    claims,
    extensions,
    formulas,
    laws,
    layers,
    limits,
    plane,
    reference,
    waveguides,
)

STUDIES = {
    module.__name__.rpartition(".")[2]: module
    for module in (agreement, reference, laws, layers, limits, claims, formulas, extensions, plane, waveguides)
}
