"""A user's own field against latsim's: measuring the error, and explaining it."""
