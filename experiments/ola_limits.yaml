title: When online adaptation helps
differences: >-
  No paper has this table. It changes one thing at a time, on dev, under medium mismatch in a
  simulated car. The mapping is SVM5, a stochastic vector mapping, and OLA has the paper's form. Louder
  noise is in dev alone. At the loudest, the baseline has about the paper's WER for this condition.
corpus: car_digits_azerbaijani

corpora:
  default:  # Other corpora cannot change their speakers or their noise.
    system: recipe=mono
    few: ""
    fewest: ""
    louder: ""
    loudest: ""
    skip: few* loud*
  car_digits_arabic:
    system: recipe=word recipe.algorithm=viterbi corpus.condition=mm
    few: corpus.train_speakers=10
    fewest: corpus.train_speakers=5
    louder: corpus.high_snr=-2
    skip: loudest-*
  car_digits_azerbaijani:
    system: recipe=word recipe.algorithm=viterbi corpus.condition=mm
    few: corpus.train_speakers=20
    fewest: corpus.train_speakers=10
    louder: corpus.high_snr=-4
    loudest: corpus.high_snr=-6.5
  demo:
    system: recipe=mono gaussians=100 corpus.fraction=0.3
    skip: few* loud* mfcc-* robust-*

overrides: $system frontend=etsi dev_only=true
heading: Change
rows:
  none: [None, ""]
  robust: [The robust front-end, frontend=robust]
  mfcc: [Plain MFCCs, frontend=mfcc frontend.cmvn=none]
  few: [Fewer training speakers, $few]
  fewest: [Far fewer, $fewest]
  louder: [Louder noise, $louder]
  loudest: [Far louder, $loudest]
columns:
  baseline: [Baseline, backend=diag]
  ola:
    - SVM5 + OLA
    - mapping=svm5 adaptation=ola adaptation.by_level=false adaptation.supervision=hypothesis

claims:
  - {text: OLA helps with the ETSI front-end, better: none-ola, than: none-baseline}
  - {text: It helps with the robust front-end, better: robust-ola, than: robust-baseline}
  - {text: It helps with plain MFCCs, better: mfcc-ola, than: mfcc-baseline}
  - {text: It helps with fewer training speakers, better: few-ola, than: few-baseline}
  - {text: It helps with far fewer, better: fewest-ola, than: fewest-baseline}
  - {text: It helps in louder noise, better: louder-ola, than: louder-baseline}
  - {text: It helps in far louder noise, better: loudest-ola, than: loudest-baseline}
