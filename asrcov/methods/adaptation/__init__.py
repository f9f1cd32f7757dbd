"""Unsupervised adaptation: decode, fit something to the result, and decode again."""
