title: The acoustic model that comes with asrcov
differences: >-
  It is a cell of Povey's Table 3, and shares that table's stages. scripts/make_english.py makes it
  small, and gives it its language models.
corpus: libri_medium

corpora:
  default: {system: recipe=sat merge_from=60000 leaves=2000 gaussians=20000}
  demo: {system: corpus.fraction=0.3 recipe=mono gaussians=100}

overrides: $system dev_only=true mapping=fmpe mapping.iterations=4 mapping.rebuild=true
rows:
  english: [SPAM D=80 on fMPE features, backend=spam backend.tau=0 backend.basis_size=80]
