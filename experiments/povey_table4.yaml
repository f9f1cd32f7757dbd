title: Optimising SPAM's basis
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 4.
differences: >-
  The paper trains on 80 hours of parliamentary speech with 6,000 tied states. On LibriSpeech, each
  of our sizes has as many frames per Gaussian as the paper's. On real speech, all systems use
  speaker-adapted fMPE features. The paper merges Gaussians down from two large systems, and we
  merge them from one, on which fMPE is also trained.
  D is 80. The margin of equality is half the paper's gain at the smallest size.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat merge_from=20000
    leaves: 700
    tiny: 1400
    g30k: 2000
    g40k: 2700
    small: 3500
    g75k: 5000
    g100k: 6700
    g125k: 8400
  libri_medium:
    system: recipe=sat merge_from=60000
    leaves: 2000
    tiny: 4000
    g30k: 6000
    g40k: 8000
    small: 10000
    g75k: 15000
    g100k: 20000
    g125k: 25000
  an4:  # About half as many frames per Gaussian.
    data: corpus.cross_validation=3 retrain=false
    system: recipe=sat merge_from=2500
    leaves: 120
    tiny: 180
    g30k: 260
    g40k: 350
    small: 440
    g75k: 650
    g100k: 850
    g125k: 1050
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono merge_from=100
    leaves: null
    tiny: 80
    skip: "small-* g*"

overrides: >-
  $data $system leaves=$leaves mapping=fmpe mapping.iterations=4 mapping.rebuild=true
  backend=spam backend.tau=0 backend.basis_size=80
heading: Gaussians (the paper's)
baseline: pca
rows:
  tiny: [$tiny (20k), gaussians=$tiny]
  g30k: [$g30k (30k), gaussians=$g30k]
  g40k: [$g40k (40k), gaussians=$g40k]
  small: [$small (50k), gaussians=$small]
  g75k: [$g75k (75k), gaussians=$g75k]
  g100k: [$g100k (100k), gaussians=$g100k]
  g125k: [$g125k (125k), gaussians=$g125k]
columns:
  optimized: [Optimised, ""]
  pca: [PCA only, backend.optimize_basis=false]
deciding: tiny-* g75k-* g100k-* g125k-*

paper:
  tiny: [15.1, 15.4]
  g30k: [14.8, 14.9]
  g40k: [14.5, 14.7]
  small: [14.4, 14.5]
  g75k: [14.3, 14.3]
  g100k: [14.1, 14.1]
  g125k: [14.0, 14.1]
plots: [gaussians]

claims:
  - text: At the smallest size, optimising SPAM's basis helps
    better: tiny-optimized
    than: tiny-pca
    main: true
  - text: At the largest size, it makes no difference
    equal: g125k-optimized
    to: g125k-pca
    within: 0.9%
