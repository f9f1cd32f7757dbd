# None, beyond the fMLLR that recipe=sat always applies.
name: none
