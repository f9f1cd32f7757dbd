"""Discriminative training: lattices, criteria and optimisers."""
