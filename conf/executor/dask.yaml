# A Dask cluster: a local one, or the one at executor.address.
name: dask
_target_: asrcov.parallel.Dask
