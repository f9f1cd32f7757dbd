# Every key of a job. A corpus comes last, so that it may change the other choices.
defaults:
  - _self_
  - frontend: mfcc
  - recipe: sat
  - backend: diag
  - mapping: none
  - criterion: ml
  - optimizer: ebw
  - adaptation: none
  - executor: threads
  - corpus: demo

# Short for hydra.run.dir and hydra.sweep.dir. By default, outputs/DATE/TIME.
out_dir: null
# By default, one for each core.
workers: null
# Whether to write model.asrcov, which for a large vocabulary has 140 MB or more.
save_model: true

# The defaults, written from the class by scripts/update_conf.py.
# By default, it is used with phone recipes whose front-end normalises by speaker.
vtln: null
gaussians: null
leaves: null
# Reach `gaussians` by merging from a system of this size, and not by splitting.
merge_from: null
backend_iterations: 2
rescore_lm: null
# Rescore with an unpruned model of this order, from the text of the graph's own.
rescore_order: null
# Whether to score only the states near the lattices of the diagonal ML system of the same size,
# which a sweep makes once. That system, and any saved model, scores every state.
shared_lattices: false
# Whether to train again before the test with dev, if that was held out of training.
retrain: true
dev_only: false
seed: 0

augment:
  _target_: asrcov.pipeline.settings.Augment
  speeds: []
  noisy_copies: 0

language:
  _target_: asrcov.language.KneserNey
  order: 3
  # The relative entropy, in nats a word, that an n-gram must save to stay. 0 keeps them all.
  prune: 3.0e-07

search:
  _target_: asrcov.search.Search
  beam: null
  max_active: null
  lattice_beam: null
  # Divides acoustic costs during search. The weight that picks the words is tuned on dev.
  lm_weight: 15.0
  # Whether to pick the words with the fewest expected errors, and not the best path.
  minimum_risk: true
