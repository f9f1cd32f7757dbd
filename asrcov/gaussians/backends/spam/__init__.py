"""SPAM: precisions in a shared subspace. `basis` and `coefficients` hold the two updates."""
