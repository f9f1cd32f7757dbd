name: banded
_target_: banded.Banded
