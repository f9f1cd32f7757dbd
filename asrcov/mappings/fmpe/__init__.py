"""fMPE: a discriminatively trained shift of each frame."""
