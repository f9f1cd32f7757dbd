name: lfcc
_target_: lfcc.Lfcc
