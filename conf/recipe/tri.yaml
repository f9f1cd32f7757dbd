# Phones in cross-word context, tied by decision trees.
name: tri
_target_: asrcov.training.recipes.Tri

# The defaults, written from the class by scripts/update_conf.py.
iterations: 12
# How many of the iterations begin by aligning again, if the algorithm is Viterbi's.
alignments: 1
algorithm: viterbi
# How many phones on each side the trees may ask about.
context: 1
