title: The most accurate system
source: Kaldi at commit f4007661, with speaker-adaptive training and diagonal Gaussians.
differences: >-
  The system is the best of the experiment named combinations, by cross-validation on AN4 and by dev
  on libri_small. On AN4 it has speed perturbation, MLLR and smoothed full covariances. On
  LibriSpeech it is a subspace mixture model on fMPE features. On dev, speed perturbation on top of
  that gains nothing, and diagonal Gaussians with fMPE, MPE and MLLR tie with it. Kaldi's figure on
  libri_small compares only with a run that is given the same trigram.
corpus: an4

corpora:
  default:
    data: recipe=sat
    best: augment.speeds=[0.9,1.1] mapping=fmpe mapping.iterations=3 adaptation=fmllr_mllr
    size: ""
    kaldi: ""
  an4:
    best: augment.speeds=[0.9,1.1] backend=full backend.tau=100 adaptation=fmllr_mllr
    kaldi: 6.47
  libri_small:
    best: mapping=fmpe mapping.iterations=4 backend=sgmm
    size: leaves=3000
    kaldi: 19.91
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

reference: Kaldi
paper: {default: $kaldi, best: $kaldi}

claims:
  - text: The best system beats the default one
    better: best
    than: default
