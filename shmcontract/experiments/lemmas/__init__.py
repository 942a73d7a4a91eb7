"""Measuring the lemmas behind the bounds."""
