# Vector Taylor series compensation of each utterance's noise and channel.
name: vts
_target_: asrcov.methods.adaptation.vts.Vts

# The defaults, written from the class by scripts/update_conf.py.
# How often to adapt and decode again.
cycles: 2
# At 1 the powers of speech and noise add, and at 0.5 their magnitudes.
exponent: 0.5
# The frames that hold the channel, which a word or two cannot tell from their own sound.
prior: 20.0
# The frames that hold back stochastic matching to the compensated model. None omits it.
matching_prior: 100.0
