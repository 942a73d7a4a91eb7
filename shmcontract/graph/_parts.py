"""What an adapter hands to `Graph`, so that no adapter imports it."""

from __future__ import annotations

from typing import Any, NamedTuple


class Parts(NamedTuple):
    """The arguments of `Graph`, not yet checked."""

    u: Any
    v: Any
    weights: Any = None
    n: int | None = None
    names: Any = None
