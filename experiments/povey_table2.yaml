title: Full covariances, smoothing and fMPE
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 2.
differences: >-
  The paper has 100k diagonal and 50k full Gaussians on 190 hours of Mandarin broadcasts. Our sizes
  keep about its frames per Gaussian, and our full systems have two fifths of the diagonal one's
  Gaussians.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat leaves=400 merge_from=20000
    tiny: 1400
    small: 3500
    steps: criterion.iterations=6
  an4:
    data: corpus.cross_validation=3 retrain=false shared_lattices=true
    system: recipe=sat leaves=120 merge_from=2500
    tiny: 180
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    tiny: 100
    small: 100
    steps: criterion.iterations=1
    skip: "full0"

overrides: $data $system adaptation=fmllr_mllr
rows:
  ml: [Diagonal, gaussians=$small backend=diag]
  fmpe_mpe:
    - Diagonal + fMPE + MPE
    - gaussians=$small backend=diag mapping=fmpe mapping.iterations=4
      criterion=mpe optimizer=ebw $steps
  full100: [Full τ=100, gaussians=$tiny backend=full backend.tau=100]
  full0: [Full τ=0, gaussians=$tiny backend=full backend.tau=0]
  full_fmpe:
    - Full τ=100 + fMPE
    - gaussians=$tiny backend=full backend.tau=100 mapping=fmpe mapping.iterations=4

paper: {ml: 17.5, fmpe_mpe: 16.8, full100: 16.7, full0: 17.1, full_fmpe: 15.5}

claims:
  - text: Smoothing helps full covariances
    better: full100
    than: full0
  - text: Full covariances beat a larger diagonal system
    better: full100
    than: ml
  - text: fMPE helps full covariances
    better: full_fmpe
    than: full100
  - text: Full covariances with fMPE beat the diagonal system with fMPE and MPE
    better: full_fmpe
    than: fmpe_mpe
