"""Checking claimed bounds on a ladder of sizes.

If a cost is O(bound), then cost / bound levels off. Each trial gives one run of every size, and the slope of
their log(cost / bound) against log(lg n): the powers of lg n that the claim lacks. The slopes are
independent, so Student's interval applies to their mean, however the noise varies with size.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from typing import get_args

from shmcontract.experiments._arguments import ExperimentError, ascending, at_least
from shmcontract.experiments._statistics import mean_interval
from shmcontract.experiments._subject import Function, Subject, generator_of, name_of, subject_of
from shmcontract.experiments.bounds._formula import Bound, bare, parse
from shmcontract.experiments.bounds._ladder import FEWEST_RUNGS, Ladder
from shmcontract.experiments.bounds._report import MEASURES, BoundsReport, Trend
from shmcontract.experiments.reports._report import Verdict

# In the limit a slope is 0 or 1. Lower-order terms pull both towards the middle: a true lg(n / 8) shows 0.36
# on the default ladder, and a false lg n + 9 shows 0.57. A slope between these two marks may go either way.
_REFUTED_ABOVE, _HOLDS_BELOW = 0.4, 0.5
_CONFIDENCE = 0.99
_FIRST_SEEDS, _MOST_LOOKS = 20, 4

_SIZES = [2**power for power in range(8, 18)]
_SMALL_SIZES = [32, 64, 128]
_DENSE_SIZES = [round(2 ** (half_power / 2)) for half_power in range(10, 21)]


def check_bounds(
    algorithm: str | Function,
    family: str | Function | None = None,
    *,
    method: str = "auto",
    work: str | Bound | None = None,
    span: str | Bound | None = None,
    rounds: str | Bound | None = None,
    sizes: Iterable[int] | None = None,
    seeds: int | None = None,
    seed: int = 0,
) -> BoundsReport:
    """Test whether counted work, span and rounds stay within claimed bounds as the input grows.

    Parameters
    ----------
    algorithm : str or callable
        A built-in name such as ``"components"``, or ``f(input)``, which gets ``seed=`` if it takes it.
    family : str or callable, optional
        A name in ``generators.FAMILIES``, or ``make(n)``, which gets ``seed=`` if it takes it and may return
        anything. By default ``"random"``, or a family that the built-in claim covers.
    method : str
        The method of a built-in algorithm.
    work, span, rounds : str or callable, optional
        A bound such as ``"n + m lg n"``, or a function of n and m. Each replaces the built-in one.
    sizes : iterable of int, optional
        At least three. By default 2^8, 2^9, ..., 2^17, ending early if runs get too costly.
    seeds : int, optional
        The runs at each size, each on a fresh input. By default 20, doubled up to three times while the
        verdict is undecided and time allows.
    seed : int
        All their seeds derive from this one.

    Examples
    --------
    >>> from shmcontract import seq
    >>> check_bounds(seq.sort, seq.iota, work="n lg n", seeds=2).verdict
    'holds'
    >>> check_bounds(seq.sort, seq.iota, work="n", seeds=2).verdict
    'refuted'
    """
    subject = subject_of(algorithm, method)
    family = subject.claim.family if family is None else family
    claims = _claims(subject, {"work": work, "span": span, "rounds": rounds})
    usual_sizes = _DENSE_SIZES if family == "complete" else _SIZES
    rungs = usual_sizes if sizes is None else ascending(2, sizes, "sizes")
    if len(rungs) < FEWEST_RUNGS:
        raise ExperimentError(f"a trend needs at least {FEWEST_RUNGS} different sizes, not {len(rungs)}")
    trials, looks = (_FIRST_SEEDS, _MOST_LOOKS) if seeds is None else (at_least(2, seeds, "seeds"), 1)
    seed = at_least(0, seed, "seed")
    bounds = {measure: parse(claim) if isinstance(claim, str) else claim for measure, claim in claims.items()}

    ladder = Ladder(subject, generator_of(family, subject.weighted), bounds, seed)
    ladder.climb(rungs, trials, may_stop=sizes is None)
    if rungs is _SIZES and 0 < len(ladder.rungs) < FEWEST_RUNGS:
        ladder.look_below(_SMALL_SIZES, trials)
    confidence = 1 - (1 - _CONFIDENCE) / looks  # each look at the data is another chance to err
    for look in range(1, looks + 1):
        trends = [_trend(ladder, measure, bare(name_of(claims[measure])), confidence) for measure in claims]
        verdicts = {"refuted"} if ladder.stopped else {trend.verdict for trend in trends}
        verdict = next(verdict for verdict in get_args(Verdict) if verdict in verdicts)
        if verdict != "undecided" or look == looks or not ladder.has_time_to_double():
            break
        ladder.double_seeds()
    return BoundsReport(
        title=f"{subject.name} on {name_of(family)}",
        seed=seed,
        verdict=verdict,
        confidence=_CONFIDENCE,
        refuted_above=_REFUTED_ABOVE,
        holds_below=_HOLDS_BELOW,
        note=f"{ladder.note} {subject.claim.caveat}".strip(),
        trends=tuple(trends),
        runs=(*[run for rung in ladder.rungs for run in rung], *filter(None, [ladder.stopped])),
    )


def _claims(subject: Subject, given: dict[str, str | Bound | None]) -> dict[str, str | Bound]:
    claims = {}
    for measure in MEASURES:
        claim = getattr(subject.claim, measure) if given[measure] is None else given[measure]
        if isinstance(claim, str) or callable(claim):
            claims[measure] = claim
        elif claim is not None:
            raise TypeError(f"{measure} must be a formula such as 'n lg n' or a function, not {claim!r}")
    if not claims:
        raise ExperimentError(
            f"nothing to check: claim a bound on the work, span or rounds of {subject.name}"
        )
    return claims


def _trend(ladder: Ladder, measure: str, formula: str, confidence: float) -> Trend:
    failed: Verdict = "refuted" if measure == "rounds" else "undecided"
    if len(ladder.rungs) < FEWEST_RUNGS:
        return Trend(measure, formula, None, None, None, None, failed)
    slopes = [
        statistics.linear_regression(
            [math.log(math.log2(max(run.n, 2))) for run in trial],
            [math.log(run.ratio(measure)) for run in trial],
        ).slope
        for trial in zip(*ladder.rungs, strict=True)
    ]
    slope, low, high = mean_interval(slopes, confidence)
    verdict: Verdict = "refuted" if low > _REFUTED_ABOVE else "holds" if high < _HOLDS_BELOW else "undecided"
    if ladder.stopped and verdict != "refuted":  # The sizes that finished cannot vouch for one that did not.
        verdict = failed
    constant = statistics.fmean(run.ratio(measure) for run in ladder.rungs[-1])
    return Trend(measure, formula, constant, slope, low, high, verdict)
