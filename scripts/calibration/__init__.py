"""Programs whose cost is known by construction, to measure how often the bounds check is right."""
