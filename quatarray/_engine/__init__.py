"""Turns formulas into array functions: compiling and caching, broadcasting, threads and Dask."""
