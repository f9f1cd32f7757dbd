title: Optimising SPAM's basis
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 4.
differences: >-
  The paper trains on 80 hours of parliamentary speech with 6,000 tied states. Our sizes keep about
  its frames per Gaussian. Its figures here are for 20k, 50k and 125k Gaussians, with D=80. Its
  features are speaker-adapted fMPE, and ours are speaker-adapted only.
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
    skip: "small-* large-*"

overrides: $data $system backend=spam backend.tau=0 backend.basis_size=80
heading: Gaussians
rows:
  tiny: [$tiny, gaussians=$tiny]
  small: [$small, gaussians=$small]
  large: [$large, gaussians=$large]
columns:
  optimized: [Optimised, ""]
  pca: [PCA only, backend.optimize_basis=false]
beside:
  default_diag: [Diagonal at the recipe's default size, $usual backend=diag]

paper:
  tiny: [15.1, 15.4]
  small: [14.4, 14.5]
  large: [14.0, 14.1]
plots: [gaussians]

claims:
  - text: At the smallest size, optimising the basis helps
    better: tiny-optimized
    than: tiny-pca
  - text: At the largest size, it makes no difference
    equal: large-optimized
    to: large-pca
    within: 5%
