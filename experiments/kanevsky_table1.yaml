title: MPE with extended Baum-Welch and with Rprop
source: >-
  Kanevsky, Heigold, Wright and Ney, "Overview of large scale optimization for discriminative
  training in speech recognition" (2012), Table 1.
differences: >-
  The paper has two large tasks with two test sets each. LibriSpeech is set beside its English
  parliamentary speech, and a run on AN4 beside its Mandarin broadcasts. Our test set stands for
  Eval07, and our dev set, which chooses the iteration, for Eval06. Its systems have pooled
  variances, and ours have a variance for each Gaussian.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat
    size: 10000
    steps: criterion.iterations=10
    ml06: 10.8
    ebw06: 10.2
    rprop06: 10.3
    ml07: 12.0
    ebw07: 11.5
    rprop07: 11.5
  libri_small:
    deciding: "*"
  libri_medium:
    size: 30000
  an4:
    data: corpus.cross_validation=3 retrain=false
    size: 1300
    ml06: 17.9
    ebw06: 17.0
    rprop06: 16.5
    ml07: 11.9
    ebw07: 11.2
    rprop07: 11.1
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    size: 100
    steps: criterion.iterations=1

overrides: $data $system gaussians=$size backend=diag
rows:
  ml: [ML, ""]
  ebw: [MPE with EBW, criterion=mpe optimizer=ebw $steps]
  rprop: [MPE with Rprop, criterion=mpe optimizer=rprop $steps]

paper: {ml: $ml07, ebw: $ebw07, rprop: $rprop07}
dev_paper: {ml: $ml06, ebw: $ebw06, rprop: $rprop06}
plots: [objective, dev_wer]

claims:
  - text: MPE with EBW beats ML
    better: ebw
    than: ml
    main: true
  - text: MPE with Rprop beats ML
    better: rprop
    than: ml
    main: true
  - text: The two optimisers end alike
    equal: rprop
    to: ebw
    baseline: ml
    main: true
