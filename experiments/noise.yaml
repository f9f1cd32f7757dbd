title: Noise compensation by vector Taylor series
source: >-
  No paper has this table. The method is that of Moreno, Raj and Stern, "A vector Taylor series
  approach for environment-independent speech recognition" (1996).
differences: >-
  Every system has the ETSI front-end, and the cars are simulated. WM, MM and HM are well matched,
  medium mismatch and high mismatch, weighted 40, 35 and 25 in the average. Full covariances are
  smoothed heavily, since the training speakers are few. Their τ was not tuned.
corpus: car_digits

corpora:
  default:  # A corpus with no driving conditions has only the matched column.
    system: recipe=mono
    wm: ""
    mm: ""
    hm: ""
    skip: "*-mm *-hm"
  car_digits:
    system: recipe=word
    wm: corpus.condition=wm
    mm: corpus.condition=mm
    hm: corpus.condition=hm
  car_digits_arabic:
    system: recipe=word recipe.algorithm=viterbi
    wm: corpus.condition=wm
    mm: corpus.condition=mm
    hm: corpus.condition=hm
  car_digits_azerbaijani:
    system: recipe=word recipe.algorithm=viterbi
    wm: corpus.condition=wm
    mm: corpus.condition=mm
    hm: corpus.condition=hm
  car_an4:
    system: recipe=mono
    wm: corpus.condition=wm
    mm: corpus.condition=mm
    hm: corpus.condition=hm
  an4:
    system: recipe=mono corpus.cross_validation=3
    skip: "*-mm *-hm"
  demo:
    system: recipe=mono gaussians=100 corpus.fraction=0.3
    skip: "*-mm *-hm diag_vts-*"

overrides: $system frontend=etsi
heading: Method
rows:
  diag: [Diagonal, backend=diag]
  full: [Full, backend=full backend.tau=1000]
  full_vts: [Full + VTS, backend=full backend.tau=1000 adaptation=vts]
  diag_vts: [Diagonal + VTS, backend=diag adaptation=vts]
columns:
  wm: [WM, $wm]
  mm: [MM, $mm]
  hm: [HM, $hm]
average: {wm: 40, mm: 35, hm: 25}

claims:
  - text: Full covariances with VTS beat the diagonal baseline
    better: full_vts-average
    than: diag-average
  - text: VTS helps diagonal covariances
    better: diag_vts-average
    than: diag-average
    main: true
  - text: VTS helps full covariances
    better: full_vts-average
    than: full-average
  - text: With VTS, full covariances beat diagonal
    better: full_vts-average
    than: diag_vts-average
    main: true
  - text: VTS helps diagonal covariances when well matched
    better: diag_vts-wm
    than: diag-wm
  - text: VTS helps full covariances when well matched
    better: full_vts-wm
    than: full-wm
