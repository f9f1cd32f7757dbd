title: Diagonal, full and SPAM covariances on fMPE features
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 3.
differences: >-
  The paper trains on 80 hours of parliamentary speech with 6,000 tied states. Our sizes keep about
  its frames per Gaussian. Its figures here are for 20k and 50k Gaussians. As there, one
  fMPE transform serves all sizes.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat leaves=400 merge_from=20000
    tiny: 1400
    small: 3500
  an4:
    data: corpus.cross_validation=3 retrain=false shared_lattices=true
    system: recipe=sat leaves=120 merge_from=2500
    tiny: 180
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    tiny: 100
    small: 120
    skip: "small-* *-spam80"

overrides: $data $system mapping=fmpe mapping.iterations=4 mapping.rebuild=true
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
  - text: The best full system beats the best diagonal one
    better: "*-full"
    than: "*-diag"
  - text: The best SPAM system beats the best diagonal one
    better: "*-spam80"
    than: "*-diag"
  - text: The best SPAM system is nearly as good as the best full one
    equal: "*-spam80"
    to: "*-full"
    within: 5%
