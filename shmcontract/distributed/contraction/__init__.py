"""Contraction across the cluster, for graphs whose vertices do not fit on one worker."""
