"""FACILT: factor analysis in a transformed space, with each part tied at its own level."""
