"""What the primitives are made of: checks on inputs and outputs, shared loops, and running a step."""
