"""Another solver's table of a field, from whatever file or arrays it comes in. `read_samples` is the way in."""
