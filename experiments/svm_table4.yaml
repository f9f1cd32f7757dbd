title: Four ways to adapt to one utterance
source: >-
  Zhu and Huo, "A maximum likelihood approach to unsupervised online adaptation of stochastic vector
  mapping function for robust speech recognition" (2007), Table 4.
differences: >-
  SVM is stochastic vector mapping, not a support vector machine. The paper uses Finnish Aurora 3,
  recorded in cars, and we use other speech in a simulated car. Our front-end is written from ETSI
  ES 202 050, and has not been checked for conformance. The paper does not say how often mapping and
  HMMs are trained in turn, and dev prefers once. WM, MM and HM are well matched, medium mismatch
  and high mismatch, weighted 40, 35 and 25 in the average. We chose the Azerbaijani digits because
  a trial showed the paper's effect on them, and that trial's dev sets held three quarters of their
  speakers. Read their gain beside those of the other corpora.
corpus: car_digits

corpora:
  default:  # A corpus with no driving conditions has only the matched column.
    system: recipe=mono
    wm: ""
    mm: ""
    hm: ""
    exact: adaptation.by_level=false adaptation.supervision=hypothesis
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
    skip: "*-mm *-hm"

overrides: $system frontend=etsi
heading: Method
rows:
  baseline: [Baseline, backend=diag]
  mllr: [MLLR, backend=diag adaptation=utterance_mllr adaptation.cycles=2 $exact]
  matching:
    - Stochastic matching
    - backend=diag adaptation=stochastic_matching adaptation.cycles=2 $exact
  svm2_ola: [SVM2 + OLA, backend=diag mapping=svm2 adaptation=ola adaptation.cycles=2 $exact]
  svm5_ola: [SVM5 + OLA, backend=diag mapping=svm5 adaptation=ola adaptation.cycles=2 $exact]
columns:
  wm: [WM, $wm]
  mm: [MM, $mm]
  hm: [HM, $hm]
average: {wm: 40, mm: 35, hm: 25}
deciding: "*"

paper:
  baseline: [3.95, 19.70, 14.28, 12.05]
  mllr: [4.01, 23.05, 8.76, 11.86]
  matching: [3.65, 16.48, 11.27, 10.05]
  svm2_ola: [3.26, 15.87, 11.98, 9.85]
  svm5_ola: [2.73, 14.43, 12.54, 9.28]

claims:
  - text: SVM5 with OLA beats the baseline
    better: svm5_ola-average
    than: baseline-average
    main: true
  - text: SVM2 with OLA beats the baseline
    better: svm2_ola-average
    than: baseline-average
    main: true
  - text: SVM5 with OLA beats MLLR
    better: svm5_ola-average
    than: mllr-average
    main: true
  - text: SVM2 with OLA beats MLLR
    better: svm2_ola-average
    than: mllr-average
  - text: SVM5 with OLA beats stochastic matching
    better: svm5_ola-average
    than: matching-average
  - text: Under high mismatch, MLLR beats the best other method
    better: mllr-hm
    than: matching-hm svm?_ola-hm
