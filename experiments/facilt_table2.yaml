title: Factor analysis on a second task
source: >-
  Gopinath, Ramabhadran and Dharanipragada, "Factor analysis invariant to linear transformations of
  data" (1998), Table 2.
differences: >-
  The paper has about 70k Gaussians on 20 hours of spontaneous voicemail. Our second task, AN4, is
  spelled names, numbers and commands. Our baseline is speaker-adapted and has a global
  decorrelating transform. Both use plain factor analysis, with k factors.
corpus: an4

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
    skip: "*-k[46]"

overrides: $data $system gaussians=$small backend=facilt backend.tau=0
heading: Loadings tied by
rows:
  phone: [Phone, backend.loadings=phone]
  state: [State, backend.loadings=state]
columns:
  k2: [k=2, backend.factors=2]
  k4: [k=4, backend.factors=4]
  k6: [k=6, backend.factors=6]
beside:
  baseline: [Diagonal (k=0), $data $system gaussians=$small backend=diag]
skip: state-k[46]

paper:
  phone: [39.2, 39.4, 40.0]
  state: [39.6, "", ""]
  baseline: 48.0
plots: [parameters]

claims:
  - text: Two phone-tied factors beat diagonal covariances
    better: phone-k2
    than: baseline
  - text: Tying by phone beats tying by state
    better: phone-k2
    than: state-k2
  - text: Two factors beat six
    better: phone-k2
    than: phone-k6
