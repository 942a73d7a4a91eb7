"""Grouping by key: counts, distinct keys, groups and their totals."""
