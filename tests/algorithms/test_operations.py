"""The public operations of contraction against plain Python, and the examples that are written on them."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import component_labels, edges_of, kruskal, multigraphs

import shmcontract as sc
from shmcontract import generators, seq
from shmcontract.experiments import check_bounds

pytestmark = pytest.mark.usefixtures("pool")
weighted = multigraphs(st.integers(0, 3))


def example(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))[name]


def remaining(rest):
    return dict(zip(rest.indices.tolist(), edges_of(rest), strict=True))


@given(weighted, st.sampled_from([sc.WeightedRemainder, lambda graph: sc.Remainder(graph, indexed=True)]))
def test_contract_and_restrict_keep_the_right_edges(graph, make):
    rest, centres = make(graph), sc.star_partition(graph)
    before = {index: edge for index, edge in enumerate(edges_of(graph)) if edge[0] != edge[1]}
    assert remaining(rest) == before
    assert np.flatnonzero(rest.live).tolist() == sorted({end for edge in before.values() for end in edge})

    numbers = rest.contract(centres).tolist()
    assert len({*zip(numbers, centres, strict=True)}) == len(set(numbers)) == len(set(centres))
    cut = {index: (numbers[a], numbers[b]) for index, (a, b) in before.items() if centres[a] != centres[b]}
    assert remaining(rest) == cut

    rest.restrict(np.arange(rest.n) % 2 == 0)
    assert remaining(rest) == {i: (a // 2, b // 2) for i, (a, b) in cut.items() if a % 2 == b % 2 == 0}


@given(weighted, st.booleans())
def test_lightest_edges(graph, heaviest_first):
    rest, chosen = sc.WeightedRemainder(graph, heaviest_first=heaviest_first), seq.full(graph.m, False)
    expected, edges = {}, edges_of(graph)
    for index in sorted(range(graph.m), key=graph.weights.__getitem__, reverse=heaviest_first):
        a, b = edges[index]
        expected = expected if a == b else {a: (index, b), b: (index, a)} | expected
    positions, others = rest.lightest_edges()
    rest.mark(chosen, positions)
    assert others.tolist() == [expected.get(vertex, (-1, vertex))[1] for vertex in range(graph.n)]
    assert np.flatnonzero(chosen).tolist() == sorted({index for index, _ in expected.values()})


def test_each_turn_of_the_loop_is_a_round_of_the_trace():
    rest = sc.Remainder(sc.Graph([0, 1, 2, 4], [1, 2, 3, 4], n=6))
    partitions = [[0, 0, 2, 2, 4, 5], [1, 1]]
    with sc.trace() as t:
        levels = [rest.contract(partitions[round]) for round in rest.rounds()]
    assert [(one.vertices, one.edges) for one in t.rounds] == [(4, 3), (2, 1)]
    labels = sc.expand_labels(levels, 6).tolist()
    assert (len(set(labels[:4])), len(set(labels)), levels) == (1, 3, [])


@pytest.mark.parametrize(
    ("misuse", "error", "message"),
    [
        (lambda g: [*sc.Remainder(g).rounds(3)], sc.RoundLimitError, "limit of 3 with 2 vertices"),
        (lambda g: sc.Remainder(g).contract([2, 1, 2]), sc.GraphError, "vertex 0 .* not connected"),
        (lambda g: sc.Remainder(g).contract([0, 0, 0]), sc.GraphError, "vertex 2 .* not connected"),
        (lambda g: sc.Remainder(g).restrict(np.arange(3)), ValueError, "boolean"),
        (lambda g: sc.Remainder(g).mark(np.zeros(1, bool), [0]), ValueError, "indexed=True"),
        (lambda g: sc.WeightedRemainder(g).mark(np.zeros(1, bool), [1]), IndexError, None),
        (lambda g: sc.WeightedRemainder(g, share=2), ValueError, "share"),
        (lambda g: sc.WeightedRemainder(g).refill([0, 3, 0]), sc.GraphError, r"labels\[1\] is 3"),
        (lambda g: sc.WeightedRemainder(g).refill([0]), ValueError, "each of the 3 vertices"),
        (lambda g: sc.expand_labels([np.arange(2)], 3), ValueError, "each of 3 vertices"),
        (lambda g: sc.low_diameter_partition(g, beta=0), ValueError, "beta"),
    ],
)
def test_misuse(misuse, error, message):
    with pytest.raises(error, match=message):
        misuse(sc.Graph([0], [1], n=3))


def test_a_level_builds_its_edges_however_deep_it_lies():
    n = sys.getrecursionlimit() + 50
    graph, edge_counts = generators.star(n, weighted=True), []

    def expand(level, _):
        edge_counts.append(len(level.weights))

    with sc.Runtime(1):
        sc.contract(graph, lambda last: last.weights, expand, sc.edge_partition, max_rounds=n)
    assert edge_counts == list(range(n - 1))


@given(weighted, st.integers(0, 99))
def test_the_examples(graph, seed):
    assert example("star_connectivity")(graph, seed).tolist() == component_labels(graph.n, edges_of(graph))
    assert example("boruvka")(graph, seed).tolist() == kruskal(graph)


@pytest.mark.parametrize("name", ["star_connectivity", "boruvka"])
def test_the_examples_keep_their_bounds(name):
    claims = {"work": "n + m lg n", "span": "lg^2 n", "rounds": "lg n"}
    with sc.Runtime(1):
        report = check_bounds(example(name), **claims, sizes=[2**8, 2**11, 2**14], seeds=10)
    assert not report.refuted
    assert report.trends[0].verdict == "holds"
