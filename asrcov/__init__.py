"""An HMM speech recogniser for comparing covariance models."""
