# Online adaptation of a stochastic vector mapping to each utterance.
name: ola
_target_: asrcov.adaptation.Ola
