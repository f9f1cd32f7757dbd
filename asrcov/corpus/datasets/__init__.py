"""One file for each built-in corpus, and their downloads."""
