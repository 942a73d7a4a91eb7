"""Contraction on forests."""
