title: Full covariances, smoothing and fMPE
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 2.
differences: >-
  The paper has 100k diagonal and 50k full Gaussians on 190 hours of Mandarin broadcasts. We have no
  second large task, so this is the English of the other tables. On LibriSpeech, our sizes have
  the paper's 680 and 1,370 frames per Gaussian, merged down from one large system.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat merge_from=20000
    leaves: 700
    half: 1400
    size: 2800
    steps: criterion.iterations=6
  libri_medium:
    system: recipe=sat merge_from=60000
    leaves: 2000
    half: 4200
    size: 8400
  an4:
    data: corpus.cross_validation=3 retrain=false
    system: recipe=sat merge_from=2500
    leaves: 120
    half: 180
    size: 360
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    leaves: null
    half: 100
    size: 100
    steps: criterion.iterations=1
    skip: "full0"

overrides: $data $system leaves=$leaves adaptation=fmllr_mllr
rows:
  ml: [Diagonal, gaussians=$size backend=diag]
  fmpe_mpe:
    - Diagonal + fMPE + MPE
    - gaussians=$size backend=diag mapping=fmpe mapping.iterations=4
      criterion=mpe optimizer=ebw $steps
  full100: [Full τ=100, gaussians=$half backend=full backend.tau=100]
  full0: [Full τ=0, gaussians=$half backend=full backend.tau=0]
  full_fmpe:
    - Full τ=100 + fMPE
    - gaussians=$half backend=full backend.tau=100 mapping=fmpe mapping.iterations=4
deciding: full0 full100

paper: {ml: 17.5, fmpe_mpe: 16.8, full100: 16.7, full0: 17.1, full_fmpe: 15.5}

claims:
  - text: Smoothing helps full covariances
    better: full100
    than: full0
    main: true
  - text: Full covariances beat a larger diagonal system
    better: full100
    than: ml
  - text: fMPE helps full covariances
    better: full_fmpe
    than: full100
  - text: Full covariances with fMPE beat the diagonal system with fMPE and MPE
    better: full_fmpe
    than: fmpe_mpe
    main: true
