# A Dask cluster: a local one, or the one at executor.address.
name: dask
_target_: asrcov.parallel.cluster.Dask

# The defaults, written from the class by scripts/update_conf.py.
workers: null
address: null
timeout: 30.0
