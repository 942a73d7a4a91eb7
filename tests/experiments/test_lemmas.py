"""The lemma check: right on our algorithms, and refuting ones that are broken on purpose."""

import pytest

import shmcontract as sc
from shmcontract import algorithms
from shmcontract.experiments import check_lemmas
from shmcontract.experiments.lemmas import _run as _lemmas


def test_measured_shares_match_the_theory():
    report = check_lemmas(n=2048, trials=20, seed=3)
    assert report.verdict == "holds"
    exact = {lemma.case: lemma.mean for lemma in report.lemmas if lemma.relation == "="}
    degrees = {"degree 1": 1 / 4, "degree 2": 3 / 8, "degree 3": 7 / 16, "degree 4": 15 / 32}
    cycle = {"cycle, coin": 1 / 8, "cycle, mutual": 1 / 4, "cycle, priority": 1 / 3}
    assert exact == pytest.approx(degrees | {"degree 6": 63 / 128} | cycle, abs=0.01)
    boruvka = [lemma.mean for lemma in report.lemmas if lemma.topic.startswith("Boruvka")]
    assert boruvka == pytest.approx([1 / 4] * 3, abs=0.01)

    chances = [point.mean for point in report.tail]
    assert chances == sorted(chances, reverse=True)
    assert (chances[0], chances[-1]) == (1, 0)
    assert report.tail[30].bound == pytest.approx(256 * 0.75**30)


def test_broken_algorithms_are_refuted(monkeypatch):
    def stalling(graph, seed):
        """Wastes 40 rounds before it starts."""
        for _ in range(40):
            with sc.mark_round(graph.n, graph.m):
                pass
        sc.connected_components(graph, "star", seed=seed)

    edge_partition = algorithms.edge_partition
    monkeypatch.setattr(_lemmas, "_star_components", stalling)
    monkeypatch.setattr(
        algorithms, "edge_partition", lambda g, rule, seed: edge_partition(g, "mutual", seed=seed)
    )
    report = check_lemmas(n=1024, trials=10)

    assert report.refuted
    refuted = [lemma for lemma in report.lemmas if not lemma.holds]
    assert [lemma.relation for lemma in refuted] == [">="] * 3 + ["="] * 2 + ["<="] * 3
    assert [lemma.case for lemma in refuted[3:5]] == ["cycle, coin", "cycle, priority"]
    assert str(report).count("refuted") == len(refuted) + 1


@pytest.mark.parametrize("options", [{"n": 10}, {"trials": 1}, {"seed": -1}])
def test_too_small_a_sample_is_refused(options):
    with pytest.raises(ValueError, match="must be at least"):
        check_lemmas(**options)
