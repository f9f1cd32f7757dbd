"""Covariance families, and what several of them share. Diagonal ones are in `gaussians`."""
