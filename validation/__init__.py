"""The evidence that latsim is right. Run it with `python -m validation`; it uses public names only."""
