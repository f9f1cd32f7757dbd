"""One covariance family in each file or folder, and what several of them share."""
