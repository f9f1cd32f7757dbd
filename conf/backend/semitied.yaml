# Diagonal after a shared transform.
name: semitied
_target_: asrcov.gaussians.SemiTied
