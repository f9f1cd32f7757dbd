title: Discriminative training and speaker adaptation
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 1.
differences: >-
  The paper has 150k diagonal Gaussians on 80 hours of parliamentary speech, with PLP features and
  VTLN. Ours has MFCC features and, on LibriSpeech, the paper's 190 frames per Gaussian.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat
    size: 10000
    steps: criterion.iterations=6
    fmllr: ""
  libri_medium:
    size: 30000
  an4:
    data: corpus.cross_validation=3 retrain=false
    size: 660
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    size: 100
    steps: criterion.iterations=1
    fmllr: adaptation=fmllr
    skip: "rebuilt-* fmpe_mpe-fmllr"

overrides: $data $system gaussians=$size backend=diag
baseline: ml
rows:
  ml: [ML, ""]
  fmpe_mpe: [fMPE + MPE, mapping=fmpe mapping.iterations=4 criterion=mpe optimizer=ebw $steps]
  rebuilt: [fMPE + rebuild, mapping=fmpe mapping.iterations=4 mapping.rebuild=true]
columns:
  fmllr: [fMLLR, $fmllr]
  mllr: [fMLLR + MLLR, adaptation=fmllr_mllr]
deciding: ml-* fmpe_mpe-fmllr

paper:
  ml: [15.2, 14.6]
  fmpe_mpe: [13.9, 13.4]
  rebuilt: [14.4, 13.8]

claims:
  - text: fMPE with MPE beats ML
    better: fmpe_mpe-fmllr
    than: ml-fmllr
    main: true
  - text: A system rebuilt on fMPE features beats ML
    better: rebuilt-fmllr
    than: ml-fmllr
  - text: MLLR helps the ML system
    better: ml-mllr
    than: ml-fmllr
    main: true
  - text: MLLR helps after fMPE and MPE
    better: fmpe_mpe-mllr
    than: fmpe_mpe-fmllr
