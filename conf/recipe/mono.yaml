# Phones without context.
name: mono
_target_: asrcov.training.recipes.Mono

# The defaults, written from the class by scripts/update_conf.py.
iterations: 24
# How many of the iterations begin by aligning again, if the algorithm is Viterbi's.
alignments: 14
algorithm: viterbi
