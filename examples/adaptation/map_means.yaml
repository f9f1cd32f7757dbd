name: map_means
_target_: map_means.MapMeans
