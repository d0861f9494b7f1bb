"""Simulations: a packet or a force, watched in time."""
