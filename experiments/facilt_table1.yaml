title: Factor analysis on read speech
source: >-
  Gopinath, Ramabhadran and Dharanipragada, "Factor analysis invariant to linear transformations of
  data" (1998), Table 1.
differences: >-
  The paper has 32k Gaussians in 2,700 tied states, on private read speech. Our baseline is
  speaker-adapted and has a global decorrelating transform, which may leave the factors less to
  gain. Both use plain factor analysis, with k factors.
corpus: libri_small

corpora:
  default:
    data: shared_lattices=true
    system: recipe=sat leaves=400 merge_from=20000
    small: 3500
  an4:
    data: corpus.cross_validation=3 retrain=false shared_lattices=true
    system: recipe=sat leaves=120 merge_from=2500
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    small: 100
    skip: "arc-* *-k[346]"

overrides: $data $system gaussians=$small backend=facilt backend.tau=0
heading: Loadings tied by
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
  baseline: [Diagonal (k=0), $data $system gaussians=$small backend=diag]
skip: arc-k[346] state-k[346]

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
  - text: Tying by phone beats the best finer tying
    better: phone-k2
    than: arc-k2 state-k2
  - text: Two factors beat six
    better: phone-k2
    than: phone-k6
  - text: The best factor analysis beats diagonal covariances
    better: "*-k?"
    than: baseline
