title: Ten optimisers on one objective
source: >-
  Kanevsky, Heigold, Wright and Ney, "Overview of large scale optimization for discriminative
  training in speech recognition" (2012), sections 2 to 7.
differences: >-
  The paper surveys these optimisers and measures only EBW and Rprop. Here all start from one
  diagonal ML system and maximise MPE. They need different numbers of passes over the data for an
  iteration, so the plots count passes.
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
    skip: "lsaf gis lbfgs cg heavy_ball sgd proximal coordinate rprop_timid"

overrides: $data $system leaves=$leaves gaussians=$small backend=diag criterion=mpe $steps
heading: Optimiser
baseline: ml
rows:
  ebw: [Extended Baum-Welch, optimizer=ebw]
  lsaf: [Line search A-function, optimizer=lsaf]
  gis: [Generalised iterative scaling, optimizer=gis]
  rprop: [Rprop, optimizer=rprop]
  lbfgs: [L-BFGS, optimizer=lbfgs]
  cg: [Conjugate gradient, optimizer=cg]
  heavy_ball: [Heavy ball, optimizer=heavy_ball]
  sgd: [Stochastic gradient, optimizer=sgd]
  proximal: [Proximal gradient, optimizer=proximal]
  coordinate: [Coordinate ascent, optimizer=coordinate]
  rprop_timid: [Rprop from a step of 0.002, optimizer=rprop optimizer.first_step=0.002]
  rprop_bold: [Rprop from a step of 0.2, optimizer=rprop optimizer.first_step=0.2]
beside:
  ml: [ML start, $data $system leaves=$leaves gaussians=$small backend=diag]

plots: [objective, dev_wer]

claims:
  - text: Extended Baum-Welch beats ML
    better: ebw
    than: ml
  - text: Rprop ends like extended Baum-Welch
    equal: rprop
    to: ebw
    baseline: ml
  - text: The best general-purpose optimiser ends like extended Baum-Welch
    equal: lbfgs cg heavy_ball sgd proximal coordinate
    to: ebw
    baseline: ml
  - text: Extended Baum-Welch beats generalised iterative scaling
    better: ebw
    than: gis
  - text: Rprop's first step does not change where it ends
    equal: rprop_bold
    to: rprop_timid
    baseline: ml
