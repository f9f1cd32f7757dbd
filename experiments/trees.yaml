title: The tree for the papers' tables
source: No paper has this table.
differences: >-
  A tree that is too small holds every family back, and diagonal Gaussians most. Tables with small
  systems take the one with the best average here, and the others the recipe's default. Each
  candidate leaves the smallest system two Gaussians a state. No system is scored on the corpus's test set.
corpus: libri_medium

corpora:
  default:
    data: dev_only=true
    system: recipe=sat merge_from=20000
    small: 1400
    large: 10000
    first: 400
    second: 550
    third: 700
  libri_medium:
    system: recipe=sat merge_from=60000
    small: 4000
    large: 30000
    first: 1000
    second: 1500
    third: 2000
  demo:
    data: dev_only=true corpus.fraction=0.3
    system: recipe=tri
    large: 160
    first: 80
    skip: "*-small second-* third-*"

overrides: $data $system backend=diag
heading: Leaves
rows:
  first: [$first, leaves=$first]
  second: [$second, leaves=$second]
  third: [$third, leaves=$third]
columns:
  small: [$small Gaussians, gaussians=$small]
  large: [$large Gaussians, gaussians=$large]
average: {small: 1, large: 1}
