"""Arrays in and out of compiled loops: checks, the driver, threads and Dask."""
