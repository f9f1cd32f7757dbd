name: compress
_target_: compress.Compress
