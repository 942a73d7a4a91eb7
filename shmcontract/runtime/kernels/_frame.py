"""A frame is the one argument of a compiled loop: these words, and then those of its operands.

The loop runs its body on ``range(LO, HI)`` in blocks of STRIDE elements, numbered from FIRST_BLOCK.
"""

LENGTH, FIRST_BLOCK, LO, HI, STRIDE, LOOP_STEPS, LONGEST_LOOP, HEADER_WORDS = range(8)
