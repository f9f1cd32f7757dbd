title: The most accurate system
source: No paper has this table.
differences: >-
  The best system is the one that dev preferred in the experiment named combinations. On
  LibriSpeech it is a subspace Gaussian mixture model on fMPE features. On AN4, where
  cross-validation chose it, it has speed perturbation, MLLR and smoothed full covariances.
corpus: an4

corpora:
  default:
    data: recipe=sat
    best: augment.speeds=[0.9,1.1] mapping=fmpe mapping.iterations=3 adaptation=fmllr_mllr
    size: ""
  an4:
    best: augment.speeds=[0.9,1.1] backend=full backend.tau=100 adaptation=fmllr_mllr
  libri_small:
    best: mapping=fmpe mapping.iterations=4 backend=sgmm
    size: leaves=3000
    deciding: "*"
  libri_medium:  # The same, with the tree scaled as the default one is.
    best: mapping=fmpe mapping.iterations=4 backend=sgmm
    size: leaves=4200
  demo:
    data: recipe=mono corpus.fraction=0.3
    best: criterion=mpe criterion.iterations=1 adaptation=fmllr_mllr

overrides: $data
rows:
  default: [Default, ""]
  best: [Best, $best $size]

claims:
  - text: The best system beats the default one
    better: best
    than: default
    main: true
