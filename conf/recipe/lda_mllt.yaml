# Context, on spliced frames with LDA and MLLT.
name: lda_mllt
_target_: asrcov.training.recipes.LdaMllt

# The defaults, written from the class by scripts/update_conf.py.
iterations: 20
# How many of the iterations begin by aligning again, if the algorithm is Viterbi's.
alignments: 2
algorithm: viterbi
# How many phones on each side the trees may ask about.
context: 1
splice: 3
dimension: 40
