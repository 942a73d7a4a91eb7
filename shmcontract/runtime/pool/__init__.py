"""Worker processes, and how a step reaches them."""
