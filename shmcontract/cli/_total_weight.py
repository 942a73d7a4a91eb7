"""The weight of a forest, without rounding on the way."""

from __future__ import annotations

import math
import sys
from fractions import Fraction

import numpy as np


def total_weight(weights: np.ndarray) -> int | float:
    """The exact sum of integers, or the correctly rounded sum of floats."""
    if weights.dtype.kind != "f":
        return sum(weights.tolist())
    if len(infinite := weights[np.isinf(weights)]):
        return sum(map(float, np.unique(infinite)))
    try:
        return math.fsum(weights.tolist())
    except OverflowError:  # perhaps only on the way
        total = sum(map(Fraction, weights.tolist()), Fraction())
        return float(total) if abs(total) <= sys.float_info.max else math.inf if total > 0 else -math.inf
