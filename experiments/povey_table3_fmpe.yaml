title: Diagonal, full and SPAM covariances on fMPE features
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 3.
differences: >-
  These are six cells of povey_table3, for the paper's 20k and 50k Gaussians, on a smaller corpus.
  As in the paper, one fMPE transform serves both sizes.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat merge_from=20000
    leaves: 700
    tiny: 1400
    small: 3500
  an4:
    data: corpus.cross_validation=3 retrain=false
    system: recipe=sat merge_from=2500
    leaves: 120
    tiny: 180
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono merge_from=100
    leaves: null
    tiny: 80
    small: 100
    skip: "small-* *-spam80"

overrides: $data $system leaves=$leaves mapping=fmpe mapping.iterations=4 mapping.rebuild=true
heading: Gaussians
rows:
  tiny: [$tiny, gaussians=$tiny]
  small: [$small, gaussians=$small]
columns:
  diag: [Diagonal, backend=diag]
  full: [Full τ=100, backend=full backend.tau=100]
  spam80: [SPAM D=80, backend=spam backend.tau=0 backend.basis_size=80]

paper:
  tiny: [17.8, 14.4, 15.1]
  small: [17.0, 14.1, 14.4]
plots: [gaussians]

claims:
  - text: At the smallest size, on fMPE features, full beats diagonal
    better: tiny-full
    than: tiny-diag
  - text: At the smallest size, on fMPE features, SPAM D=80 beats diagonal
    better: tiny-spam80
    than: tiny-diag
  - text: The best full system beats the best diagonal one
    better: "*-full"
    than: "*-diag"
  - text: The best SPAM system beats the best diagonal one
    better: "*-spam80"
    than: "*-diag"
  - text: The best SPAM system is nearly as good as the best full one
    equal: "*-spam80"
    to: "*-full"
    baseline: "*-diag"
