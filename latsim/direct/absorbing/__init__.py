"""The strip closed by absorbing layers: their profile, their elimination, and the error that they leave."""
