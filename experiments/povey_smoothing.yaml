title: Smoothing the off-diagonal terms
source: Povey, "SPAM and full covariance for speech recognition" (2006), section 7.1.
differences: >-
  The paper tries τ=0 and τ=100 at one size, 50k Gaussians on 190 hours of Mandarin. On LibriSpeech,
  our sizes have about 1,400 frames per Gaussian, as that has, and then 550 and 240. The paper gives
  no figures for SPAM, whose margin of equality is half of what smoothing gains there for full
  covariances. Choosing τ from the data is our addition.
corpus: libri_small

corpora:
  default:
    data: ""
    system: recipe=sat merge_from=20000
    leaves: 700
    tiny: 1400
    medium: 3500
    large: 8000
  libri_medium:
    system: recipe=sat merge_from=60000
    leaves: 2000
    tiny: 4200
    medium: 10500
    large: 24000
  an4:
    data: corpus.cross_validation=3 retrain=false
    system: recipe=sat merge_from=2500
    leaves: 120
    tiny: 180
    medium: 440
    large: 1000
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    leaves: null
    tiny: 100
    skip: "*-medium *-large full10-* full1000-* spam100-*"

overrides: $data $system leaves=$leaves
baseline: full0
rows:
  full0: [Full τ=0, backend=full backend.tau=0]
  full10: [Full τ=10, backend=full backend.tau=10]
  full100: [Full τ=100, backend=full backend.tau=100]
  full1000: [Full τ=1000, backend=full backend.tau=1000]
  auto: [Full τ from the data, backend=full backend.tau=auto]
  spam0: [SPAM τ=0, backend=spam backend.tau=0 backend.basis_size=80]
  spam100: [SPAM τ=100, backend=spam backend.basis_size=80 backend.tau=100]
columns:
  tiny: [$tiny Gaussians, gaussians=$tiny]
  medium: [$medium Gaussians, gaussians=$medium]
  large: [$large Gaussians, gaussians=$large]
deciding: full0-* full100-* spam0-* spam100-*

paper:
  full0: [17.1, "", ""]
  full100: [16.7, "", ""]

claims:
  - text: Smoothing helps the smallest full system
    better: full100-tiny
    than: full0-tiny
  - text: Smoothing helps the middle full system
    better: full100-medium
    than: full0-medium
  - text: Smoothing helps the largest full system
    better: full100-large
    than: full0-large
  - text: Smoothing makes no difference to the smallest SPAM system
    equal: spam100-tiny
    to: spam0-tiny
    within: 1.1%
  - text: Smoothing makes no difference to the middle SPAM system
    equal: spam100-medium
    to: spam0-medium
    within: 1.1%
  - text: Smoothing makes no difference to the largest SPAM system
    equal: spam100-large
    to: spam0-large
    within: 1.1%
  - text: In the largest system, τ from the data matches the best fixed τ
    equal: auto-large
    to: full1*-large
    baseline: full0-large
