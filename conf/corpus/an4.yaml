# Spelled names, addresses and numbers: 45 minutes, 84 speakers.
name: an4
_target_: asrcov.corpus.An4
