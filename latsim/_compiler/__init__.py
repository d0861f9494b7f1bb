"""What `latsim._jit` adds to Numba: quicker compilation, and a cache that is never stale."""
