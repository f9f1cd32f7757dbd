# Threads on this machine.
name: threads
_target_: asrcov.parallel.Threads

# The defaults, written from the class by scripts/update_conf.py.
workers: null
