"""Each method as it applies to the open plane."""
