"""The passes and intrinsics on top of numba. Imported only when the cache misses."""
