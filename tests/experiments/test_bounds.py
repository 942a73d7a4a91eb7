"""The bounds check: it passes what is true, and it can fail."""

import math

import numpy as np
import pytest
from scipy import stats

import shmcontract as sc
from shmcontract import algorithms, seq
from shmcontract.experiments import check_bounds
from shmcontract.experiments._catalogue import CATALOGUE
from shmcontract.experiments._statistics import share_interval, student_quantile
from shmcontract.experiments.bounds import _ladder
from shmcontract.experiments.bounds._formula import parse

EVERY_METHOD = [(name, method or "auto") for name, entry in CATALOGUE.items() for method in entry.claims]


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    """Counts do not depend on the workers, and thousands of small runs are quickest on one."""
    monkeypatch.setattr(_ladder, "_MOST_SECONDS", math.inf)  # or a busy machine would shorten the ladders
    with sc.Runtime(1):
        yield


def verdicts(report):
    return {trend.measure: trend.verdict for trend in report.trends}


@sc.kernel
def count_smaller(x, xs):
    smaller = 0
    for other in xs:
        smaller += other < x
    return smaller


def rank_by_comparing_all(xs):
    return seq.map(count_smaller, xs, args=(xs,))


def costing(work):
    """An algorithm on the input n that is charged exactly `work(n, random generator)`."""
    return lambda n, seed: seq.iota(round(work(n, np.random.default_rng(seed))))


@pytest.mark.parametrize(("algorithm", "method"), EVERY_METHOD)
def test_no_declared_bound_is_refuted(algorithm, method):
    report = check_bounds(algorithm, method=method, sizes=[2**8, 2**11, 2**14], seeds=4)
    assert not report.refuted
    assert verdicts(report)["work"] == "holds"


def test_the_catalogue_has_every_method_and_starts_with_the_one_that_auto_runs():
    for name, methods in [("components", algorithms.COMPONENT_METHODS), ("mst", algorithms.FOREST_METHODS)]:
        entry = CATALOGUE[name]
        with sc.trace() as cost:
            entry.function(sc.generators.random(100))
        assert {"auto", *entry.claims} == set(methods)
        assert cost.methods == list(entry.claims)[:1]


def test_edge_contraction_holds_on_a_cycle():
    report = check_bounds("components", "cycle", method="edge")
    assert verdicts(report) == {"work": "holds", "span": "holds", "rounds": "holds"}


def test_edge_contraction_is_refuted_on_a_star_by_its_round_limit():
    report = check_bounds("components", "star", method="edge", seeds=2)
    assert verdicts(report) == {"work": "refuted", "span": "refuted", "rounds": "refuted"}
    assert "round limit" in report.note
    assert [run.rounds for run in report.runs if run.finished] == [run.m for run in report.runs[:-1]]


def test_a_round_limit_refutes_even_at_the_first_size_and_with_no_claim_on_rounds():
    def hasty(graph):
        sc.connected_components(graph, "star", max_rounds=1)

    report = check_bounds(hasty, work="n + m")
    assert report.refuted
    assert len(report.runs) == 1
    assert "round limit" in str(report)


def test_a_span_of_lg_n_is_refuted_for_star_contraction():
    report = check_bounds("components", method="star", span="O(lg n)")
    assert report.refuted
    assert verdicts(report)["span"] == "refuted"
    assert verdicts(report)["work"] == "holds"


def test_a_quadratic_kernel_is_refuted_and_its_ladder_ends_early():
    report = check_bounds(rank_by_comparing_all, seq.iota, work="n lg n", span="lg n")
    assert verdicts(report) == {"work": "refuted", "span": "refuted"}
    assert all(run.work == run.n + run.n**2 for run in report.runs)
    assert report.runs[-1].n < 2**15
    assert "ends before" in report.note


def test_the_same_kernel_meets_its_true_bounds():
    report = check_bounds(
        rank_by_comparing_all, seq.iota, work="n^2", span=lambda n, m: n, sizes=[64, 256, 1024]
    )
    assert report.verdict == "holds"
    assert [trend.constant for trend in report.trends] == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize(("power", "verdict"), [(-1, "holds"), (0, "holds"), (1, "refuted"), (2, "refuted")])
def test_the_trend_is_the_missing_power_of_lg_n(power, verdict):
    algorithm = costing(lambda n, _: 1000 * math.log2(n) ** power)
    (trend,) = check_bounds(algorithm, int, work="1", seeds=2).trends
    assert (trend.slope, trend.verdict) == (pytest.approx(power, abs=0.02), verdict)


@pytest.mark.parametrize(
    ("work", "bound", "slope", "verdict"),
    [
        (lambda lg: lg - 3, "lg n", 0.36, "holds"),
        (lambda lg: lg + 9, "1", 0.57, "refuted"),
        (lambda lg: lg - 5, "lg n", 0.80, "refuted"),
        (lambda lg: lg + 30, "1", 0.28, "holds"),
    ],
)
def test_lower_order_terms_mislead_as_far_as_the_docs_say(work, bound, slope, verdict):
    (trend,) = check_bounds(costing(lambda n, _: work(math.log2(n))), int, work=bound, seeds=2).trends
    assert (trend.slope, trend.verdict) == (pytest.approx(slope, abs=0.005), verdict)


def test_the_interval_is_students_on_one_slope_a_trial():
    report = check_bounds(costing(lambda n, rng: rng.uniform(100, 300)), int, work="1", seeds=6)
    logs = np.log([run.work for run in report.runs]).reshape(-1, 6)
    slopes = np.polyfit(np.log(np.arange(8, 18)), logs, 1)[0]
    (trend,) = report.trends
    assert (trend.low, trend.high) == pytest.approx(stats.ttest_1samp(slopes, 0).confidence_interval(0.99))


def test_noise_is_undecided_until_more_seeds_are_drawn():
    noisy = costing(lambda n, rng: 1000 * rng.lognormal(0, 0.9))
    assert check_bounds(noisy, int, work="1", seeds=4).verdict == "undecided"
    report = check_bounds(noisy, int, work="1")
    assert report.verdict == "holds"
    assert len(report.runs) > 10 * 20
    assert len({run.seed for run in report.runs}) == len(report.runs)


def test_a_spent_time_budget_ends_the_default_ladder_only(monkeypatch):
    monkeypatch.setattr(_ladder, "_MOST_SECONDS", 0)
    assert check_bounds(seq.iota, int, work="n", seeds=2).runs[-1].size == 1024
    assert check_bounds(seq.iota, int, work="n", seeds=2, sizes=[8, 16, 32, 64]).runs[-1].size == 64


def test_counts_follow_the_seed_and_not_the_workers(runtimes):
    def counts(seed):
        report = check_bounds(sc.maximal_independent_set, sizes=[32, 64, 128], seeds=2, seed=seed)
        return [(run.work, run.span, run.rounds) for run in report.runs]

    here = counts(1)
    with runtimes[2]:
        assert counts(1) == here != counts(2)


def test_a_run_can_be_repeated_from_its_seeds():
    run = check_bounds("mst", "grid", method="star", sizes=[16, 64, 256], seeds=2).runs[-1]
    graph = sc.generators.grid(16, seed=run.input_seed, weighted=True)
    with sc.trace() as cost:
        sc.minimum_spanning_forest(graph, "star", seed=run.seed)
    assert (cost.work, cost.span, len(cost.rounds)) == (run.work, run.span, run.rounds)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["colouring"], {}, "unknown algorithm 'colouring'"),
        (["mis", "torus"], {}, "unknown family 'torus'"),
        (["mst"], {"method": "edge"}, "no method 'edge'; choose from auto, filtered"),
        ([seq.iota, int], {"method": "star", "work": "n"}, "built-in"),
        ([seq.iota, int], {}, "nothing to check"),
        ([abs, int], {"work": "n"}, "charged no work at size 256"),
        ([seq.iota, int], {"rounds": "lg n"}, "marked no rounds at size 256"),
        ([seq.iota, int], {"work": "m"}, "must be positive"),
        ([seq.iota, int], {"work": "n / m"}, "must be positive"),
        ([seq.iota, int], {"work": "n^n"}, "finite"),
        (["mis"], {"sizes": [8, 8, 16]}, "at least 3 different sizes"),
        (["mis"], {"seeds": 1}, "seeds must be at least 2"),
        (["mis", lambda n: sc.generators.path(9)], {}, "does not grow"),
        (["tree_contract", "cycle"], {}, "not a forest"),
    ],
)
def test_a_check_that_means_nothing_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        check_bounds(*arguments, **options)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("n + m lg n", 256 + 10 * 8),
        ("O(lg² n)", 64),
        ("O((n + m) lg n)", 266 * 8),
        ("lg^3 n", 512),
        ("log(n)**2", 64),
        ("lg n^2", 16),
        ("nlogn", 2048),
        ("n*log2(n)", 2048),
        ("n log2 n", 2048),
        ("lg(2n) * 2", 18),
        ("lg n lg lg n", 24),
        ("n^1.5 / 2 - m", 2038),
        ("2 sqrt n", 32),
        ("n^(1/2)", 16),
        ("ln n", math.log(256)),
    ],
)
def test_formulas_read_as_in_a_textbook(formula, value):
    assert parse(formula)(256, 10) == pytest.approx(value)


@pytest.mark.parametrize("formula", ["", "n +", "(n", "n)", "k lg n", "lg", "n!", "exit()", "(" * 5000])
def test_other_formulas_are_refused(formula):
    with pytest.raises(ValueError, match="cannot read the bound"):
        parse(formula)


@pytest.mark.parametrize("formula", ["n2", "lg2 n", "n lg 2n", "log10(n)", "n log 2 n", "lg^2 2n", "sqrt 2n"])
def test_a_number_that_could_change_the_order_of_growth_is_refused(formula):
    with pytest.raises(ValueError, match="is ambiguous"):
        parse(formula)


@pytest.mark.parametrize("freedom", [1, 2, 3, 4, 19, 160])
@pytest.mark.parametrize("confidence", [0.9, 0.9975, 0.99995])
def test_students_quantile_is_scipys(confidence, freedom):
    assert student_quantile(confidence, freedom) == pytest.approx(stats.t.ppf((1 + confidence) / 2, freedom))


@pytest.mark.parametrize("hits", [0, 1, 17, 40])
def test_wilsons_interval_is_scipys(hits):
    expected = stats.binomtest(hits, 40).proportion_ci(0.999, "wilson")
    assert share_interval(hits, 40, 0.999) == pytest.approx((hits / 40, *expected))
