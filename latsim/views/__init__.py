"""Every result as a Dataset, and as a table in a notebook."""
