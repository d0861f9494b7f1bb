"""Every result as a Dataset, from which come its file, its table in a notebook and its picture."""

from latsim.views import diagrams, solutions, studies  # noqa: F401 (each registers its kinds of result)
