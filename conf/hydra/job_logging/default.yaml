# Progress goes to standard error, which leaves standard output to the table.
version: 1
formatters:
  simple:
    format: "[%(asctime)s][%(name)s][%(levelname)s] - %(message)s"
handlers:
  console:
    class: logging.StreamHandler
    stream: ext://sys.stderr
  file:
    class: logging.FileHandler
    formatter: simple
    filename: ${hydra.runtime.output_dir}/${hydra.job.name}.log
    encoding: utf-8
root:
  level: INFO
  handlers: [console, file]
disable_existing_loggers: false
