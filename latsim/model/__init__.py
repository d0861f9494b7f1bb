"""The physical problem: geometry, incident waves, dispersion, and the modes of strip and duct."""
