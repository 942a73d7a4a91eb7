"""Reading and writing partitioned files."""
