"""What `latsim._jit` adds to Numba: a cache that is never stale, and word of each compilation. All is optional."""
