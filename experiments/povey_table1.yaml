title: Discriminative training and speaker adaptation
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 1.
differences: >-
  The paper has 150k diagonal Gaussians on 80 hours of parliamentary speech, with PLP features and
  VTLN. Ours has MFCC features, and more frames per Gaussian, since a few hours overtrain easily.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat leaves=400 merge_from=20000
    small: 3500
    steps: criterion.iterations=6
    fmllr: ""
  an4:
    data: corpus.cross_validation=3 retrain=false shared_lattices=true
    system: recipe=sat leaves=120 merge_from=2500
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    small: 100
    steps: criterion.iterations=1
    fmllr: adaptation=fmllr
    skip: "rebuilt-* fmpe_mpe-fmllr"

overrides: $data $system gaussians=$small backend=diag
rows:
  ml: [ML, ""]
  fmpe_mpe: [fMPE + MPE, mapping=fmpe mapping.iterations=4 criterion=mpe optimizer=ebw $steps]
  rebuilt: [fMPE + rebuild, mapping=fmpe mapping.iterations=4 mapping.rebuild=true]
columns:
  fmllr: [fMLLR, $fmllr]
  mllr: [fMLLR + MLLR, adaptation=fmllr_mllr]

paper:
  ml: [15.2, 14.6]
  fmpe_mpe: [13.9, 13.4]
  rebuilt: [14.4, 13.8]

claims:
  - text: fMPE with MPE beats ML
    better: fmpe_mpe-fmllr
    than: ml-fmllr
  - text: fMPE with MPE has 7% fewer errors than ML
    better: fmpe_mpe-fmllr
    than: ml-fmllr
    by: 7%
  - text: A system rebuilt on fMPE features beats ML
    better: rebuilt-fmllr
    than: ml-fmllr
  - text: MLLR helps the ML system
    better: ml-mllr
    than: ml-fmllr
  - text: MLLR helps after fMPE and MPE
    better: fmpe_mpe-mllr
    than: fmpe_mpe-fmllr
