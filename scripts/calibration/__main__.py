"""Runs a default bounds check on each program's true and false claims, and prints the rates.

Exits with 1 if a true claim is refuted, or a false one holds.
"""

from __future__ import annotations

import argparse
import functools
import sys
import time
from collections import Counter

from calibration import concealed, randomised, textbook  # noqa: F401 - they register their programs
from calibration.known import PROGRAMS, Program
from shmcontract.experiments._subject import generator_of, subject_of
from shmcontract.experiments.bounds._formula import parse
from shmcontract.experiments.bounds._run import climbed, report_of
from shmcontract.experiments.bounds._sample import sample


def calibrate(name: str, program: Program, seed: int, verdicts: Counter[tuple[str, str]]) -> float:
    """Returns the seconds of the longest check.

    A run does not depend on the claim, so the checks share their runs. Each is charged for all that it uses.
    """
    subject, generate = subject_of(program.run), generator_of(program.make, weighted=False)
    run, longest = functools.cache(functools.partial(sample, subject, generate, seed)), 0.0
    for check in program.checks():
        claims = {measure: (formula, parse(formula)) for measure, formula in check.claims.items()}
        climbed(run, claims, None, None, dense=False)
        start = time.perf_counter()  # The second time, only judging takes any.
        ladder = climbed(run, claims, None, None, dense=False)
        report = report_of(ladder, claims, name, seed, "")
        longest = max(longest, ladder.spent + time.perf_counter() - start)
        for trend in report.trends:
            verdicts[check.kind, trend.verdict] += 1
            if trend.verdict != ("holds" if check.true else "refuted"):
                print(f"{name}: the {check.kind} {trend.claim}: {trend.verdict}. {trend.reason}", flush=True)
        for fit in report.fits:
            if check.kind == "tight" and fit.measure in claims:
                verdicts["fit", "right" if fit.bound == program.cost[fit.measure] else "other"] += 1
    return longest


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/calibrate", description=__doc__)
    parser.add_argument("programs", nargs="*", help="by default all")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := [name for name in options.programs if name not in PROGRAMS]:
        parser.error(f"no program {unknown[0]}; choose from {', '.join(PROGRAMS)}")
    names, verdicts = options.programs or list(PROGRAMS), Counter()
    longest = max(calibrate(name, PROGRAMS[name], options.seed, verdicts) for name in names)

    print("\n| Claims | holds | undecided | refuted |\n|---|---|---|---|")
    kinds, answers = ("tight", "loose", "false"), ("holds", "undecided", "refuted")
    for kind in kinds:
        print("|", " | ".join([kind, *[str(verdicts[kind, answer]) for answer in answers]]), "|")
    claims = sum(verdicts[kind, answer] for kind in kinds for answer in answers)
    decided = 1 - sum(verdicts[kind, "undecided"] for kind in kinds) / claims
    right, other = verdicts["fit", "right"], verdicts["fit", "other"]
    print(f"\n{len(names)} programs, {claims} claims, {decided:.0%} decided; longest check {longest:.0f} s")
    print(f"The tightest fit is the true order for {right} of {right + other} costs.")
    return int(verdicts["tight", "refuted"] + verdicts["loose", "refuted"] + verdicts["false", "holds"] > 0)


if __name__ == "__main__":
    sys.exit(main())
