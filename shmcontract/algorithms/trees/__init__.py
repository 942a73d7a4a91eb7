"""Labelling and rooting forests, and computing on rooted ones."""
