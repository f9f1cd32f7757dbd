title: When online adaptation is worth using
differences: >-
  No paper has this table. It changes one thing at a time, on the dev speakers of one fold. SVM is
  stochastic vector mapping, and the car is simulated. Louder noise is the medium mismatch, in which
  the kind of microphone stays the same. Another microphone is the high mismatch with every
  signal-to-noise ratio at 20 dB. Both is the high mismatch as it is.
corpus: car_digits_arabic

corpora:
  default:  # Other corpora cannot change their strings or their conditions.
    system: recipe=mono
    matched: ""
    noise: ""
    channel: ""
    both: ""
    skip: digits* channel-* both-* plain* matched-*
  car_digits_arabic:
    system: recipe=word recipe.algorithm=viterbi corpus.fold=1
    matched: corpus.condition=wm
    noise: corpus.condition=mm
    channel: corpus.condition=hm corpus.low_snr=20 corpus.high_snr=20 corpus.close_talk_gain=0
    both: corpus.condition=hm
  demo:
    system: recipe=mono gaussians=100 corpus.fraction=0.3
    skip: digits* channel-* both-* plain* matched-* regions-* joint-* svm2-*

overrides: $system frontend=robust mapping=svm5 dev_only=true
heading: Mismatch
rows:
  matched: [None, $matched]
  noise: [Louder noise, $noise]
  digits1: [The same with 1 digit, $noise corpus.digits=1]
  digits4: [With 4 digits, $noise corpus.digits=4]
  digits16: [With 16 digits, $noise corpus.digits=16]
  regions: [With 4 regions for 32, $noise mapping.components=4]
  joint: [With 3 rounds of joint training, $noise mapping.iterations=3]
  svm2: [With SVM2 for SVM5, $noise mapping=svm2]
  channel: [Another microphone, $channel]
  both: [Both, $both]
  plain: [Both with plain MFCCs, $both frontend=mfcc frontend.cmvn=none]
  plain_channel: [Another microphone with plain MFCCs, $channel frontend=mfcc frontend.cmvn=none]
columns:
  baseline: [No mapping, backend=diag mapping=none]
  none: [The mapping alone, backend=diag]
  paper:
    - The paper's OLA
    - backend=diag adaptation=ola adaptation.by_level=false adaptation.supervision=hypothesis
  level: [OLA by level, backend=diag adaptation=ola]
skip: regions-baseline joint-baseline svm2-baseline

plots: [corpus.digits]
claims:
  - text: In louder noise, the paper's OLA helps
    better: noise-paper
    than: noise-none
  - text: In louder noise, OLA by level helps
    better: noise-level
    than: noise-none
  - text: OLA by level helps with one digit
    better: digits1-level
    than: digits1-none
  - text: OLA by level helps with 16 digits
    better: digits16-level
    than: digits16-none
  - text: With 16 digits, OLA by level beats no mapping
    better: digits16-level
    than: digits16-baseline
  - text: With a channel that the front-end leaves in, the paper's OLA helps
    better: plain_channel-paper
    than: plain_channel-none
  - text: There, the paper's OLA beats no mapping
    better: plain_channel-paper
    than: plain_channel-baseline
  - text: There, OLA by level beats no mapping
    better: plain_channel-level
    than: plain_channel-baseline
