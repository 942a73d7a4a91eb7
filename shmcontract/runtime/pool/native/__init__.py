"""The parts of a step that run without the interpreter, written in the small language of `_language`."""
