"""Shared segments, the arrays cut from them, and copies of private ones."""
