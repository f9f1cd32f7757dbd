"""Maximum likelihood: recipes, re-estimation and speaker-adaptive training."""
