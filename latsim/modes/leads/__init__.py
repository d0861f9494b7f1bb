"""The waves of one lead. `waves` says what every kind of lead gives, and each other module is one kind."""
