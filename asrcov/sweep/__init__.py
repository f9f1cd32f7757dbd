"""Experiments' grids, and all that knows Hydra."""
