# A line search along extended Baum-Welch's step.
name: lsaf
_target_: asrcov.methods.optimizers.lsaf.Lsaf

# The defaults, written from the class by scripts/update_conf.py.
# Each Gaussian's D is at least this many times its denominator count.
e: 2.0
# The frames of I-smoothing for each Gaussian, and for each state's weights.
tau: 100.0
# What those frames come from: the "ml" estimate on the reference, or the "current" model.
toward: ml
# The largest α of equation 5.
longest: 2.0
