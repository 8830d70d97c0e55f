"""Plan every building in a folder, on dask.distributed."""
