"""The waves of an intact medium: roots, sides, thresholds, and the channels of strip and duct."""
