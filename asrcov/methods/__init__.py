"""Every method, laid out as conf/ is. The rest of asrcov reaches one only by its name."""
