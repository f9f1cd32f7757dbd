"""Stages, their cache, and result files."""
