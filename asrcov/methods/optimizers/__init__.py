"""Ten ways to raise a discriminative criterion, each of which serves every backend."""
