"""Recipes, re-estimation, and discriminative training."""
