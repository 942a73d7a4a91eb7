"""How parts agree on something for each id, though none of them sees all ids.

    part ── one offer for each of its ids ──▶ the owner of that range of ids
    part ◀── a reply to each offer ───────── the owner, which has compared them

Only offers and replies are shuffled. A hub costs its owner one offer from each part, whatever its degree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from dask.delayed import Delayed

from shmcontract import seq
from shmcontract.distributed._ids import Ids, numbered
from shmcontract.distributed._job import Job
from shmcontract.distributed.contraction._shuffle import (
    delivered,
    even_splitters,
    packed,
    sent_by_range,
    unpacked,
)
from shmcontract.distributed.contraction._table import Table, step
from shmcontract.seq import kernel, random_bits

#: Takes an owner's offers, the number of each one's id, and the distinct ids. Gives a label for each id, and
#: any further columns for the replies, with a value for each offer.
Decide = Callable[[pd.DataFrame, np.ndarray, Ids], tuple[Ids, dict[str, np.ndarray]]]


class Agreement(NamedTuple):
    labels: Table  # ``id`` and ``label``, ascending by id throughout
    replies: list[Delayed]  # the parcels for each part that made offers
    bytes_shuffled: int


def agreed(job: Job, offers: Table, decide: Decide, listeners: int | None = None) -> Agreement:
    """Settle offers whose parts each ascend by ``id``. Only the last `listeners` parts get replies.

    `offers` is used up.
    """
    listeners = listeners or len(offers.parts)
    inboxes = sent_by_range(offers, even_splitters(offers, math.ceil(offers.memory / job.part_memory)))
    owners = list(range(len(inboxes)))
    labels, replies = step(
        job, "comparing offers", _settle, inboxes, owners, decide, listeners, sampled=[[], []]
    )
    return Agreement(labels, delivered(replies.frames, listeners), offers.drained().bytes + replies.bytes)


def random_keys(ids: Ids, salt: int) -> np.ndarray:
    """Random bits that depend only on the id and the salt."""
    words = ids if isinstance(ids, np.ndarray) else pd.util.hash_array(np.asarray(ids), categorize=False)
    return seq.map(_random_key, words.view(np.int64), args=(salt,))


def first_best(
    numbers: np.ndarray, count: int, keys: np.ndarray | None = None, *, largest: bool = False
) -> np.ndarray:
    """For each of the numbers below `count`, the first position where it has its least key."""
    positions, first = range(len(numbers)), seq.full(count, len(numbers))
    if keys is None:
        return seq.inject(first, numbers, positions, "min")
    if keys.dtype.kind not in "iu" and keys.dtype not in (np.float32, np.float64):  # no type for a kernel
        keys = np.unique(keys, return_inverse=True)[1]
    worst = seq.full(count, keys.min() if largest else keys.max(), keys.dtype)
    best = seq.inject(worst, numbers, keys, "max" if largest else "min")
    seq.inject_into(first, _if_best, numbers, keys, positions, args=(best,), combine="min")
    return first


@kernel
def _random_key(word: int, salt: int) -> int:
    return random_bits(salt, word)


@kernel(prefetch={"best": "number"})
def _if_best(number: int, key: float, position: int, best: np.ndarray) -> tuple[bool, int, int]:
    return key == best[number], number, position


def _settle(
    inbox: pd.DataFrame, owner: int, decide: Decide, listeners: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    offers, offsets = unpacked(inbox)
    numbers, ids = numbered(offers["id"])
    labels, further = decide(offers, numbers, ids)
    replies = pd.DataFrame({"label": labels.take(numbers), **further}, copy=False)
    return pd.DataFrame({"id": ids, "label": labels}), packed(replies, offsets[-listeners - 1 :], owner)
