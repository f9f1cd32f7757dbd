# One HMM for each word.
name: word
_target_: asrcov.training.recipes.WholeWord

# The defaults, written from the class by scripts/update_conf.py.
iterations: 24
# How many of the iterations begin by aligning again, if the algorithm is Viterbi's.
alignments: 16
algorithm: baum_welch
states: 16
skip: 0.1
