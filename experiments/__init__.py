"""One file per published table, shipped as `asrcov.experiments`."""
