"""Bytes in and out: compression, size limits, progress, and whole-or-nothing output."""
