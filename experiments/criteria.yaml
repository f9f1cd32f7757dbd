title: Training criteria by covariance family
source: No paper has this table.
differences: >-
  Every criterion starts from its column's ML system and uses extended Baum-Welch. The iteration is
  chosen on dev.
corpus: an4

corpora:
  default:
    data: ""
    system: recipe=sat merge_from=20000
    leaves: 700
    small: 3500
    steps: criterion.iterations=6
  an4:
    data: corpus.cross_validation=3 retrain=false
    system: recipe=sat merge_from=2500
    leaves: 120
    small: 440
  demo:
    data: corpus.fraction=0.3
    system: recipe=mono
    leaves: null
    small: 100
    steps: criterion.iterations=1
    skip: "*-spam80 mmi-diag bmmi-* mce-* mpe-full"

overrides: $data $system leaves=$leaves gaussians=$small
heading: Criterion
baseline: ml
rows:
  ml: [ML, ""]
  mmi: [MMI, criterion=mmi optimizer=ebw $steps]
  bmmi: [Boosted MMI, criterion=bmmi optimizer=ebw $steps]
  mce: [MCE, criterion=mce optimizer=ebw $steps]
  mpe: [MPE, criterion=mpe optimizer=ebw $steps]
columns:
  diag: [Diagonal, backend=diag]
  full: [Full τ=100, backend=full backend.tau=100]
  spam80: [SPAM D=80, backend=spam backend.tau=0 backend.basis_size=80]

plots: [dev_wer]

claims:
  - text: The best discriminative criterion beats ML for diagonal covariances
    better: "*mmi-diag m?e-diag"
    than: ml-diag
  - text: The best discriminative criterion beats ML for full covariances
    better: "*mmi-full m?e-full"
    than: ml-full
  - text: The best discriminative criterion beats ML for SPAM
    better: "*mmi-spam80 m?e-spam80"
    than: ml-spam80
  - text: Boosting helps MMI
    better: bmmi-diag
    than: mmi-diag
  - text: After discriminative training, the best full or SPAM beats the best diagonal
    better: "*mmi-full m?e-full *mmi-spam80 m?e-spam80"
    than: "*mmi-diag m?e-diag"
