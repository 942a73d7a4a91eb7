"""What every contraction is made of: partitions, the remainder that they shrink, and the way back."""
