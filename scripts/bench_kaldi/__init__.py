"""asrcov and Kaldi in turns, on the same audio, lexicon, language model and two cores."""
