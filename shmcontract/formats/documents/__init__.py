"""Formats that list vertices and edges as records with attributes."""
