"""A user's own field against latsim's: reading their table, measuring the error, and explaining it."""
