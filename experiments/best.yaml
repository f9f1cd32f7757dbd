title: The most accurate system
source: Kaldi at commit f4007661, with speaker-adaptive training and diagonal Gaussians.
differences: >-
  The system is the best of the experiment named combinations, by cross-validation on AN4 and by dev
  elsewhere. On AN4 it has smoothed full covariances, MPE and MLLR. On larger corpora it has diagonal
  ones, speed perturbation, fMPE and MLLR. Kaldi's figure on libri_small compares only with a
  run that is given the same trigram.
corpus: an4

corpora:
  default:
    data: recipe=sat
    best: augment.speeds=[0.9,1.1] mapping=fmpe mapping.iterations=3
    size: ""
    kaldi: ""
  an4:
    best: backend=full backend.tau=100 criterion=mpe criterion.iterations=4
    kaldi: 6.47
  libri_small:
    size: gaussians=12000
    kaldi: 19.91
  demo:
    data: recipe=mono corpus.fraction=0.3
    best: criterion=mpe criterion.iterations=1

overrides: $data
rows:
  default: [Default, ""]
  best: [Best, $best $size adaptation=fmllr_mllr]

reference: Kaldi
paper: {default: $kaldi, best: $kaldi}

claims:
  - text: The best system beats the default one
    better: best
    than: default
