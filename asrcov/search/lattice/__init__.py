"""Lattices: posteriors, rescoring and minimum risk decoding."""
