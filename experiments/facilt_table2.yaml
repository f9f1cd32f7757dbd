title: Factor analysis on a second task
source: >-
  Gopinath, Ramabhadran and Dharanipragada, "Factor analysis invariant to linear transformations of
  data" (1998), Table 2.
differences: >-
  The paper has 73k Gaussians on 20 hours of spontaneous voicemail. We have no spontaneous speech, so
  its task is not reproduced. Our second task, AN4, is spelled names, numbers and commands, and
  has the paper's 100 frames per Gaussian. Our baseline is speaker-adapted and has a global
  decorrelating transform. The last two systems have neither, and are of the default size. Factor
  analysis is plain, as in the paper, with k factors.
corpus: an4

corpora:
  default:
    data: ""
    system: recipe=sat
    size: 20000
  an4:
    data: corpus.cross_validation=3 retrain=false
    size: 1300
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    size: 100
    skip: "*-k[46] plain*"

overrides: $data $system gaussians=$size backend=facilt backend.tau=0
heading: Loadings tied by
baseline: baseline
rows:
  phone: [Phone, backend.loadings=phone]
  state: [State, backend.loadings=state]
columns:
  k2: [k=2, backend.factors=2]
  k4: [k=4, backend.factors=4]
  k6: [k=6, backend.factors=6]
beside:
  baseline: [Diagonal (k=0), $data $system gaussians=$size backend=diag]
  plain: [Diagonal on cepstra and deltas, $data recipe=tri backend=diag]
  plain_k2:
    - Phone-tied k=2 on those
    - $data recipe=tri backend=facilt backend.tau=0 backend.loadings=phone backend.factors=2
skip: state-k[46]
deciding: baseline phone-k[26]

paper:
  phone: [39.2, 39.4, 40.0]
  state: [39.6, "", ""]
  baseline: 48.0
plots: [parameters]

claims:
  - text: Two phone-tied factors beat diagonal covariances
    better: phone-k2
    than: baseline
    main: true
  - text: Tying by phone beats tying by state
    better: phone-k2
    than: state-k2
  - text: Two factors beat six
    better: phone-k2
    than: phone-k6
    main: true
  - text: Without a decorrelating transform, two phone-tied factors beat diagonal covariances
    better: plain_k2
    than: plain
