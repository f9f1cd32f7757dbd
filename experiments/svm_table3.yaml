title: Online adaptation of the mapping SVM5
source: >-
  Zhu and Huo, "A maximum likelihood approach to unsupervised online adaptation of stochastic vector
  mapping function for robust speech recognition" (2007), Table 3.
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
    skip: "*-mm *-hm ola1-*"

overrides: $system frontend=etsi
heading: Method
rows:
  baseline: [Baseline, backend=diag]
  svm5: [SVM5, backend=diag mapping=svm5]
  ola1: [SVM5 + 1 cycle, backend=diag mapping=svm5 adaptation=ola adaptation.cycles=1 $exact]
  ola2:
    - SVM5 + 2 cycles
    - backend=diag mapping=svm5 adaptation=ola adaptation.cycles=2 $exact
columns:
  wm: [WM, $wm]
  mm: [MM, $mm]
  hm: [HM, $hm]
average: {wm: 40, mm: 35, hm: 25}

paper:
  baseline: [3.95, 19.70, 14.28, 12.05]
  svm5: [2.92, 16.48, 16.61, 11.09]
  ola1: [2.73, 14.84, 13.71, 9.71]
  ola2: [2.73, 14.43, 12.54, 9.28]

claims:
  - text: One cycle of adaptation beats none
    better: ola1-average
    than: svm5-average
  - text: Two cycles beat one
    better: ola2-average
    than: ola1-average
  - text: Two cycles beat the baseline
    better: ola2-average
    than: baseline-average
  - text: Two cycles beat the baseline under high mismatch
    better: ola2-hm
    than: baseline-hm
