"""The figures. Each function draws on a Figure and returns the rows of its data."""

from paper_figures import beyond, schematics, spectra

FIGURES = {
    "geometry": schematics.geometry,
    "semi_infinite_geometry": schematics.semi_infinite_geometry,
    "cuts": schematics.cuts,
    "methods": spectra.methods,
    "transmittance": spectra.transmittance,
    "fields": beyond.fields,
    "semi_infinite": beyond.semi_infinite,
    "map": beyond.transmittance_map,
}
