title: The recipes beside Kaldi's
source: >-
  Kaldi at commit f4007661: its AN4 recipe, and the GMM stages of its Mini LibriSpeech recipe.
differences: >-
  All systems have diagonal Gaussians, at their default sizes. Ours use VTLN, pronunciation
  probabilities and minimum Bayes risk decoding, and Kaldi's do not. On AN4, Kaldi picks its LM
  weight on the test set, and we pick ours on dev. On libri_small, Kaldi's figures are for a trigram
  that IRSTLM estimated from the same novels, so they compare only with a run that is given it.
corpus: an4

corpora:
  default: {data: "", mono: "", tri: "", lda_mllt: "", sat: ""}
  an4: {mono: 12.68, tri: 9.96, lda_mllt: 8.93, sat: 6.47}
  libri_small: {lda_mllt: 24.26, sat: 19.91}
  demo: {data: corpus.fraction=0.3, skip: "tri lda_mllt sat*"}

overrides: $data
heading: Recipe
rows:
  mono: [Monophones, recipe=mono]
  tri: [Triphones, recipe=tri]
  lda_mllt: [LDA + MLLT, recipe=lda_mllt]
  sat: [SAT with fMLLR, recipe=sat]
  sat_mllr: [SAT with fMLLR and MLLR, recipe=sat adaptation=fmllr_mllr]

reference: Kaldi
paper: {mono: $mono, tri: $tri, lda_mllt: $lda_mllt, sat: $sat}

claims:
  - text: Context helps
    better: tri
    than: mono
  - text: LDA and MLLT help
    better: lda_mllt
    than: tri
  - text: Speaker-adaptive training helps
    better: sat
    than: lda_mllt
  - text: MLLR helps on top of it
    better: sat_mllr
    than: sat
