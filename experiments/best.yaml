title: The most accurate system
source: Kaldi at commit f4007661, with speaker-adaptive training and diagonal Gaussians.
differences: >-
  The system is the best of the experiment named combinations, by cross-validation on AN4 and by dev
  elsewhere. It has speed perturbation and MLLR, with smoothed full covariances on AN4, and with
  diagonal ones and fMPE on larger corpora. Kaldi's figure on libri_small compares only with a run
  that is given the same trigram.
corpus: an4

corpora:
  default:
    data: recipe=sat
    best: augment.speeds=[0.9,1.1] mapping=fmpe mapping.iterations=3
    size: ""
    kaldi: ""
  an4:
    best: augment.speeds=[0.9,1.1] backend=full backend.tau=100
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
