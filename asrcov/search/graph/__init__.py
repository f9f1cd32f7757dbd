"""From a lexicon, a context tree and a language model to flat arrays."""
