"""From the ids that people use to the vertex numbers 0..n-1."""
