title: Factor analysis on read speech
source: >-
  Gopinath, Ramabhadran and Dharanipragada, "Factor analysis invariant to linear transformations of
  data" (1998), Table 1.
differences: >-
  The paper has 32k Gaussians in 2,700 tied states, on private read speech whose hours it does not
  give. Our size is that of povey_table1. Our baseline is speaker-adapted and has a global
  decorrelating transform. The last two systems have neither, and are of the default size. Factor
  analysis is plain, as in the paper, with k factors.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat
    size: 10000
  libri_medium:
    size: 30000
  an4:
    data: corpus.cross_validation=3 retrain=false
    size: 1300
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    size: 100
    skip: "arc-* *-k[346] plain*"

overrides: $data $system gaussians=$size backend=facilt backend.tau=0
heading: Loadings tied by
baseline: baseline
rows:
  phone: [Phone, backend.loadings=phone]
  arc: [Arc, backend.loadings=arc]
  state: [State, backend.loadings=state]
columns:
  k2: [k=2, backend.factors=2]
  k3: [k=3, backend.factors=3]
  k4: [k=4, backend.factors=4]
  k6: [k=6, backend.factors=6]
beside:
  baseline: [Diagonal (k=0), $data $system gaussians=$size backend=diag]
  plain: [Diagonal on cepstra and deltas, $data recipe=tri backend=diag]
  plain_k2:
    - Phone-tied k=2 on those
    - $data recipe=tri backend=facilt backend.tau=0 backend.loadings=phone backend.factors=2
skip: arc-k[346] state-k[346]
deciding: baseline phone-k[26]

paper:
  phone: [12.0, 12.1, 12.3, 12.3]
  arc: [12.3, "", "", ""]
  state: [12.3, "", "", ""]
  baseline: 12.9
plots: [parameters]

claims:
  - text: Two phone-tied factors beat diagonal covariances
    better: phone-k2
    than: baseline
    main: true
  - text: Tying by phone beats the best finer tying
    better: phone-k2
    than: arc-k2 state-k2
  - text: Two factors beat six
    better: phone-k2
    than: phone-k6
    main: true
  - text: The best factor analysis beats diagonal covariances
    better: "*-k?"
    than: baseline
  - text: Without a decorrelating transform, two phone-tied factors beat diagonal covariances
    better: plain_k2
    than: plain
