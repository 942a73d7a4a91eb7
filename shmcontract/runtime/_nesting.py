"""Whether this thread is inside a step, where no primitive may be called."""

import threading


class _InsideStep(threading.local):
    active = False


inside_step = _InsideStep()
