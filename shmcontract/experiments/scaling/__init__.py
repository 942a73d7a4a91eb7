"""Speed-up on several worker counts, measured and predicted."""
