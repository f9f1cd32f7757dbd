title: Six covariance families at three sizes
source: No paper has this table.
differences: >-
  Unlike Povey's Table 3, it has no fMPE, and on LibriSpeech it has the default tree. The smaller
  systems are merged from the largest, which has about the default size. The recipe already has a
  global decorrelating transform, so the semi-tied system has one per phone. Each family has its
  default smoothing.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat merge_from=18000
    small: 2000
    medium: 9000
    large: 18000
  libri_medium:
    system: recipe=sat merge_from=48000
    small: 4000
    medium: 24000
    large: 48000
  an4:
    data: corpus.cross_validation=3 retrain=false
    system: recipe=sat merge_from=2500 leaves=120
    small: 180
    medium: 1250
    large: 2500
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    small: 100
    skip: "*-medium *-large"

overrides: $data $system
heading: Family
baseline: diag
rows:
  diag: [Diagonal, backend=diag]
  semitied: [Semi-tied by phone, backend=semitied backend.level=phone]
  emllt: [EMLLT D=80, backend=emllt backend.basis_size=80]
  spam: [SPAM D=80, backend=spam backend.basis_size=80]
  facilt:
    - FACILT k=2
    - backend=facilt backend.factors=2 backend.loadings=gaussian backend.transform=global
  full: [Full τ=100, backend=full backend.tau=100]
columns:
  small: [$small Gaussians, gaussians=$small]
  medium: [$medium Gaussians, gaussians=$medium]
  large: [$large Gaussians, gaussians=$large]

plots: [parameters, cost]

claims:
  - text: At the smallest size, semi-tied beats diagonal
    better: semitied-small
    than: diag-small
  - text: At the smallest size, EMLLT beats diagonal
    better: emllt-small
    than: diag-small
  - text: At the smallest size, SPAM beats diagonal
    better: spam-small
    than: diag-small
  - text: At the smallest size, FACILT beats diagonal
    better: facilt-small
    than: diag-small
  - text: At the smallest size, full beats diagonal
    better: full-small
    than: diag-small
  - text: At the smallest size and an equal basis, SPAM beats EMLLT
    better: spam-small
    than: emllt-small
  - text: Without fMPE, the best system of another family beats the best diagonal one
    better: "[!d]*"
    than: diag-*
    main: true
