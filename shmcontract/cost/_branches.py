"""Branches of `par`, and the longest chain through them.

A branch is named by its path. "/3.0/8.1" is branch 1 of call 8 of `par`, made in branch 0 of call 3.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable
from contextvars import ContextVar

current_branch: ContextVar[str] = ContextVar("shmcontract_branch", default="")
_forks = itertools.count()


def new_branches(count: int) -> list[str]:
    fork = f"{current_branch.get()}/{next(_forks)}"
    return [f"{fork}.{index}" for index in range(count)]


def longest_chain(links: Iterable[tuple[str, int]]) -> int:
    """Of `(branch, length)` pairs: lengths add within a branch, and a fork is as long as its longest."""
    by_depth: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for branch, length in links:
        by_depth[branch.count("/")][branch] += length
    for depth in range(max(by_depth, default=0), 0, -1):
        forks: dict[str, int] = defaultdict(int)
        for branch, length in by_depth[depth].items():
            fork = branch.rpartition(".")[0]
            forks[fork] = max(forks[fork], length)
        for fork, length in forks.items():
            by_depth[depth - 1][fork.rpartition("/")[0]] += length
    return by_depth[0][""]
