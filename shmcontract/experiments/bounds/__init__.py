"""Checking claimed bounds on work, span and rounds."""
