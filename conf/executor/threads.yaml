# Threads on this machine.
name: threads
_target_: asrcov.parallel.Threads
