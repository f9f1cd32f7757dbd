title: Diagonal, full and SPAM covariances by model size
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 3.
differences: >-
  The paper trains on 80 hours of parliamentary speech with 6,000 tied states. Our sizes keep about
  its frames per Gaussian. Its figures here are for 20k, 50k and 200k Gaussians; its best
  diagonal system has 300k and 14.5%. Its features are speaker-adapted fMPE, and ours are
  speaker-adapted only. The smallest size needs a small tree, which holds every family back, so
  systems with the recipe's default tree and size compete too.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat leaves=400 merge_from=20000
    usual: recipe=sat
    tiny: 1400
    small: 3500
    large: 20000
  an4:
    data: corpus.cross_validation=3 retrain=false shared_lattices=true
    system: recipe=sat leaves=120 merge_from=2500
    usual: corpus.cross_validation=3 retrain=false recipe=sat
    tiny: 180
    small: 440
    large: 2500
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    usual: corpus.fraction=0.3 recipe=mono gaussians=100
    tiny: 100
    small: 120
    skip: "small-full small-spam80 large-* *-spam160 default_[fs]*"

overrides: $data $system
heading: Gaussians
rows:
  tiny: [$tiny, gaussians=$tiny]
  small: [$small, gaussians=$small]
  large: [$large, gaussians=$large]
columns:
  diag: [Diagonal, backend=diag]
  full: [Full τ=100, backend=full backend.tau=100]
  spam80: [SPAM D=80, backend=spam backend.tau=0 backend.basis_size=80]
  spam160: [SPAM D=160, backend=spam backend.tau=0 backend.basis_size=160]
beside:
  default_diag: [Diagonal at the recipe's default size, $usual backend=diag]
  default_full: [Full τ=100 at that size, $usual backend=full backend.tau=100]
  default_spam: [SPAM D=80 at that size, $usual backend=spam backend.tau=0 backend.basis_size=80]

paper:
  tiny: [17.8, 14.4, 15.1, 14.8]
  small: [17.0, 14.1, 14.4, 14.0]
  large: [14.8, 14.2, 14.0, 14.0]
plots: [gaussians, parameters, cost]

claims:
  - text: The best full system beats the best diagonal one
    better: "*full"
    than: "*diag"
  - text: The best SPAM system beats the best diagonal one
    better: "*spam*"
    than: "*diag"
  - text: The best SPAM system is nearly as good as the best full one
    equal: "*spam*"
    to: "*full"
    within: 5%
  - text: The best full or SPAM system has 5% fewer errors than the best diagonal
    better: "*full *spam*"
    than: "*diag"
    by: 5%
  - text: At the smallest size, full has 12% fewer errors than diagonal
    better: tiny-full
    than: tiny-diag
    by: 12%
  - text: At the smallest size, the best SPAM has 12% fewer errors than diagonal
    better: tiny-spam*
    than: tiny-diag
    by: 12%
