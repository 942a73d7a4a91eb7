"""Totals under an associative operator: of a whole sequence or of each segment, and of each prefix."""
