# A scale and a shift of the means for each utterance.
name: utterance_mllr
_target_: asrcov.adaptation.UtteranceMllr

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 2
# The weight, in frames, of no change. Zero is maximum likelihood, as in Zhu and Huo (2007).
prior: 0.0
