title: The recipes, from monophones to SAT
source: No paper has this table.
differences: All systems have diagonal Gaussians, at their default sizes.
corpus: an4

corpora:
  default: {data: ""}
  demo: {data: corpus.fraction=0.3, skip: "tri lda_mllt sat*"}

overrides: $data
heading: Recipe
rows:
  mono: [Monophones, recipe=mono]
  tri: [Triphones, recipe=tri]
  lda_mllt: [LDA + MLLT, recipe=lda_mllt]
  sat: [SAT with fMLLR, recipe=sat]
  sat_mllr: [SAT with fMLLR and MLLR, recipe=sat adaptation=fmllr_mllr]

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
