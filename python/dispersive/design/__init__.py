"""Everything that is computed once from the channel's statistics."""
