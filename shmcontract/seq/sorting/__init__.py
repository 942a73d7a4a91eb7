"""Order: sorting, merging and selection."""
