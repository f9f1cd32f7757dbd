title: MPE with extended Baum-Welch and with Rprop
source: >-
  Kanevsky, Heigold, Wright and Ney, "Overview of large scale optimization for discriminative
  training in speech recognition" (2012), Table 1.
differences: >-
  The paper's four figures are Eval06 and Eval07 of English parliamentary speech, then of Mandarin
  broadcasts. Its systems have pooled variances; ours have a variance for each Gaussian, and the
  iteration is chosen on dev.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat leaves=400 merge_from=20000
    small: 3500
    steps: criterion.iterations=6
  an4:
    data: corpus.cross_validation=3 retrain=false shared_lattices=true
    system: recipe=sat leaves=120 merge_from=2500
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    small: 100
    steps: criterion.iterations=1

overrides: $data $system gaussians=$small backend=diag
rows:
  ml: [ML, ""]
  ebw: [MPE with EBW, criterion=mpe optimizer=ebw $steps]
  rprop: [MPE with Rprop, criterion=mpe optimizer=rprop $steps]

paper:
  ml: 10.8 / 12.0 / 17.9 / 11.9
  ebw: 10.2 / 11.5 / 17.0 / 11.2
  rprop: 10.3 / 11.5 / 16.5 / 11.1
plots: [objective, dev_wer]

claims:
  - text: EBW beats ML
    better: ebw
    than: ml
  - text: Rprop beats ML
    better: rprop
    than: ml
  - text: EBW has 4% fewer errors than ML
    better: ebw
    than: ml
    by: 4%
  - text: Rprop has 4% fewer errors than ML
    better: rprop
    than: ml
    by: 4%
  - text: The two optimisers end alike
    equal: rprop
    to: ebw
    within: 5%
