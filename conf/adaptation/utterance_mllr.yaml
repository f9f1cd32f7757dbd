# A scale and a shift of the means for each utterance.
name: utterance_mllr
_target_: asrcov.adaptation.UtteranceMllr
