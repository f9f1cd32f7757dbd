title: Combinations with speaker-adaptive training
source: No paper has this table.
differences: >-
  These are the candidates for the experiment named best, so none is scored on the corpus's test
  set. All but the subspace mixtures (SGMM) use fMLLR and MLLR.
  Speed perturbation adds copies of the training data at 0.9 and 1.1 times its speed.
corpus: an4

corpora:
  default:
    data: recipe=sat dev_only=true
    size: ""
    tree: ""
    mpe: criterion=mpe criterion.iterations=4
    fmpe: mapping=fmpe mapping.iterations=3
  an4:
    data: recipe=sat corpus.cross_validation=3 retrain=false
    skip: "spam_*-speed *fmpe*-speed sgmm*"
  libri_small:
    size: gaussians=12000 leaves=3000
    fmpe: mapping=fmpe mapping.iterations=4
    tree: leaves=3000
    skip: "full_* spam_* full-speed spam-speed mpe-speed fmpe_mpe-speed"
  demo:
    data: recipe=mono corpus.fraction=0.3 dev_only=true
    mpe: criterion=mpe criterion.iterations=1
    skip: "*fmpe* full* spam* sgmm*"

overrides: $data adaptation=fmllr_mllr
baseline: diag
rows:
  diag: [Diagonal, backend=diag]
  full: [Full, backend=full backend.tau=100]
  spam: [SPAM, backend=spam backend.tau=0]
  mpe: [Diagonal + MPE, backend=diag $mpe]
  full_mpe: [Full + MPE, backend=full backend.tau=100 $mpe]
  spam_mpe: [SPAM + MPE, backend=spam backend.tau=0 $mpe]
  fmpe: [Diagonal + fMPE, backend=diag $fmpe]
  fmpe_mpe: [Diagonal + fMPE + MPE, backend=diag $fmpe $mpe]
  full_fmpe: [Full + fMPE, backend=full backend.tau=100 $fmpe]
  sgmm_fmpe: [SGMM + fMPE, backend=sgmm adaptation=none $fmpe $tree]
columns:
  plain: [As recorded, ""]
  speed: [Speed-perturbed, "augment.speeds=[0.9,1.1] $size"]

claims:
  - text: The best of full and SPAM beats diagonal
    better: full-* spam-*
    than: diag-*
  - text: Speed perturbation helps the best system
    better: "*-speed"
    than: "*-plain"
