title: Diagonal, full and SPAM covariances by model size
source: Povey, "SPAM and full covariance for speech recognition" (2006), Table 3.
differences: >-
  The paper trains on 80 hours of parliamentary speech with 6,000 tied states. On LibriSpeech, each
  of our sizes has as many frames per Gaussian as the paper's. On real speech, all systems use
  speaker-adapted fMPE features. The paper merges Gaussians down from two large systems, and we
  merge them from one, on which fMPE is also trained.
  A column's best system is the one of its three largest that dev prefers.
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
    g150k: 10000
    g200k: 13500
    g250k: 17000
    large: 20000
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
    g150k: 30000
    g200k: 40000
    g250k: 50000
    large: 60000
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
    g150k: 1250
    g200k: 1700
    g250k: 2100
    large: 2500
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono merge_from=100
    leaves: null
    tiny: 80
    small: 100
    skip: "small-[fs]* g* large-* *-spam160"

overrides: $data $system leaves=$leaves mapping=fmpe mapping.iterations=4 mapping.rebuild=true
heading: Gaussians (the paper's)
rows:
  tiny: [$tiny (20k), gaussians=$tiny]
  g30k: [$g30k (30k), gaussians=$g30k]
  g40k: [$g40k (40k), gaussians=$g40k]
  small: [$small (50k), gaussians=$small]
  g75k: [$g75k (75k), gaussians=$g75k]
  g100k: [$g100k (100k), gaussians=$g100k]
  g125k: [$g125k (125k), gaussians=$g125k]
  g150k: [$g150k (150k), gaussians=$g150k]
  g200k: [$g200k (200k), gaussians=$g200k]
  g250k: [$g250k (250k), gaussians=$g250k]
  large: [$large (300k), gaussians=$large]
columns:
  diag: [Diagonal, backend=diag]
  full: [Full τ=100, backend=full backend.tau=100]
  spam80: [SPAM D=80, backend=spam backend.tau=0 backend.basis_size=80]
  spam160: [SPAM D=160, backend=spam backend.tau=0 backend.basis_size=160]
skip: g250k-[fs]* large-[fs]*
deciding: tiny-* g125k-[fs]* g150k-[fs]* g200k-* g250k-diag large-diag

paper:
  tiny: [17.8, 14.4, 15.1, 14.8]
  g30k: [17.0, 14.2, 14.8, 14.4]
  g40k: [16.3, 14.1, 14.5, 14.3]
  small: [17.0, 14.1, 14.4, 14.0]
  g75k: [15.7, 13.9, 14.3, 14.0]
  g100k: [15.4, 14.0, 14.1, 14.0]
  g125k: [15.0, 13.8, 14.0, 14.0]
  g150k: [15.4, 14.1, 14.1, 14.3]
  g200k: [14.8, 14.2, 14.0, 14.0]
  g250k: [14.6, "", "", ""]
  large: [14.5, "", "", ""]
plots: [gaussians, parameters, cost]

claims:
  - text: The best full system beats the best diagonal one
    better: g125k-full g150k-full g200k-full
    than: g200k-diag g250k-diag large-diag
    main: true
  - text: The best SPAM system beats the best diagonal one
    better: g125k-spam* g150k-spam* g200k-spam*
    than: g200k-diag g250k-diag large-diag
    main: true
  - text: The best SPAM system is nearly as good as the best full one
    equal: g125k-spam* g150k-spam* g200k-spam*
    to: g125k-full g150k-full g200k-full
    baseline: g200k-diag g250k-diag large-diag
    main: true
  - text: At the smallest size, full beats diagonal
    better: tiny-full
    than: tiny-diag
    main: true
  - text: At the smallest size, SPAM D=80 beats diagonal
    better: tiny-spam80
    than: tiny-diag
  - text: At the smallest size, SPAM D=160 beats diagonal
    better: tiny-spam160
    than: tiny-diag
    main: true
