"""Users' corpora: Kaldi folders, manifests, lhotse, and transcripts beside audio."""
