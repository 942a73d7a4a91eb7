"""A trace as a report."""
