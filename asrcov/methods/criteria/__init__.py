"""Discriminative criteria. Each only weights the arcs of a lattice."""
