"""Every result as a Dataset, and `save`."""
