"""Symmetry breaking: independent sets and matchings."""
