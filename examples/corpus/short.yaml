name: short
_target_: short.Short
