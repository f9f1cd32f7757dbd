"""Results: loading and comparing them, and their tables, plots and report."""
