"""From a Python function to machine code. Only `compiler` imports numba."""
