# A shift of each utterance's features.
name: stochastic_matching
_target_: asrcov.adaptation.StochasticMatching
