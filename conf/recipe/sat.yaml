# LDA and MLLT, then speaker-adaptive training.
name: sat
_target_: asrcov.training.recipes.Sat

# The defaults, written from the class by scripts/update_conf.py.
iterations: 22
# How many of the iterations begin by aligning again, if the algorithm is Viterbi's.
alignments: 2
algorithm: viterbi
# How many phones on each side the trees may ask about.
context: 1
splice: 3
dimension: 40
