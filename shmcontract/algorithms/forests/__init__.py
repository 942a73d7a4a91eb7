"""Spanning forests, and minimum and maximum ones."""
