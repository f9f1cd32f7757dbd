# @package hydra
# The files under hydra/ replace Hydra's own in `asrcov run`, and in no other application.
run:
  dir: ${asrcov.out_dir:outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}}
sweep:
  dir: ${asrcov.out_dir:outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}}
  # A sweep names each job by what sets it apart. Another sweeper's trials have numbers.
  subdir: ${oc.select:hydra.job.label,${hydra.job.num}}
job:
  name: asrcov
  config:
    override_dirname:
      exclude_keys: [out_dir]
