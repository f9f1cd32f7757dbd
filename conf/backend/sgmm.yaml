# The subspace Gaussian mixture model: means and weights in a subspace, with shared covariances.
name: sgmm
_target_: asrcov.methods.backends.sgmm.training.Sgmm

# The defaults, written from the class by scripts/update_conf.py.
# By default it follows the amount of speech, and is 400 for five hours.
shared_gaussians: null
# In all states together. By default, half the recipe's Gaussians.
substates: null
# The length of a substate's vector. By default, and at most, the dimension plus one.
subspace_size: null
# How many of the shared Gaussians are scored at a frame.
selected: 8
iterations: 16
