# Your own recordings: give corpus.train, and corpus.dev and corpus.test if you have them.
name: custom
_target_: asrcov.corpus.Custom
