"""The subspace Gaussian mixture model of Povey and others (2011)."""
