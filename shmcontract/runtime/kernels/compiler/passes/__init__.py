"""What we change in the way that numba compiles a function."""
