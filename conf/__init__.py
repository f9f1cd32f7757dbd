"""Hydra configuration groups, shipped as `asrcov.conf`."""
