"""The strip stepped in time."""
