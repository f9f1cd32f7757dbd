"""Benchmarks: asrcov beside each peer, on the same data, with a check that they agree."""
