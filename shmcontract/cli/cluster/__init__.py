"""The commands on Dask."""
