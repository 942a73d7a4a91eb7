"""What the algorithms share: partitions, quotients, and the remainder that rounds shrink."""
