"""The counted costs and the probabilities that the theory promises."""

import functools
import math

import numpy as np
import pytest
from oracles import kruskal

import shmcontract as sc
from shmcontract import generators

pytestmark = pytest.mark.usefixtures("pool")

COUNTED = {
    **{m: functools.partial(sc.connected_components, method=m) for m in ["star", "sampled_star"]},
    **{
        f"mst {m}": functools.partial(sc.minimum_spanning_forest, method=m)
        for m in ["star", "tree", "filtered"]
    },
    "forest": sc.spanning_forest,
    "mis": functools.partial(sc.maximal_independent_set, method="luby"),
    "matching": functools.partial(sc.maximal_matching, method="luby"),
    "contract": functools.partial(sc.contract, base=lambda last: last.n, expand=lambda _, count: count),
}
REPEATABLE = COUNTED | {
    **{m: functools.partial(sc.connected_components, method=m) for m in ["edge", "ldd"]},
    "greedy mis": sc.maximal_independent_set,
    "greedy matching": sc.maximal_matching,
}


def traced(algorithm, graph, **options):
    with sc.trace() as t:
        result = algorithm(graph, **options)
    return t, result


@pytest.mark.parametrize("name", REPEATABLE)
def test_results_and_counted_traces_depend_on_the_seed_alone(runtimes, name):
    algorithm = REPEATABLE[name]
    graph = generators.cycle(5000) if name == "edge" else generators.rmat(13, weighted=True)

    def observed(runtime, seed):
        with runtime:
            t, result = traced(algorithm, graph, seed=seed)
        steps = [(step.primitive, step.size, step.work, step.span) for step in t.steps]
        return np.asarray(result).tolist(), steps, [(one.vertices, one.edges) for one in t.rounds]

    expected = observed(sc.Runtime(2), seed=7)
    assert all(observed(runtime, seed=7) == expected for runtime in runtimes.values())
    assert observed(runtimes[1], seed=8) != expected


@pytest.mark.parametrize("name", COUNTED)
def test_isolated_vertices_are_paid_for_once(name):
    core, extra = generators.random(2000, weighted=True), 200_000
    t, _ = traced(COUNTED[name], sc.Graph(core.u, core.v, core.weights, n=core.n + extra))
    assert t.rounds[0].vertices == len(np.unique([core.u[core.u != core.v], core.v[core.u != core.v]]))
    assert sum(one.work for one in t.rounds[1:]) < 30 * core.m * math.log2(core.n)
    assert max(step.size for one in t.rounds[1:] for step in one.steps) <= core.m


@pytest.mark.parametrize(
    ("algorithm", "family"),
    [
        (sc.tree_contract, "tree"),
        (functools.partial(sc.connected_components, method="edge"), "cycle"),
        (COUNTED["mis"], "random"),
        (sc.maximal_independent_set, "random"),
        (sc.maximal_matching, "random"),
    ],
)
def test_linear_work(algorithm, family):
    small, large = (traced(algorithm, generators.FAMILIES[family](n))[0].work / n for n in (2**11, 2**17))
    assert large < 1.1 * small  # A factor of lg n would make it 17 / 11.


@pytest.mark.parametrize("family", generators.FAMILIES)
def test_low_diameter_contraction_does_linear_work_on_every_family(family):
    sizes = (90, 720) if family == "complete" else (2**11, 2**17)
    graphs = [generators.FAMILIES[family](n) for n in sizes]
    small, large = (traced(REPEATABLE["ldd"], graph)[0].work / (graph.n + graph.m) for graph in graphs)
    assert large < 1.15 * small


@pytest.mark.parametrize(
    ("rule", "fraction"), [("coin", 1 / 8), ("mutual", 1 / 4), ("priority", 1 / 3), ("star", 3 / 8)]
)
def test_the_fraction_that_leaves_a_cycle(rule, fraction):
    graph = generators.cycle(400_000)
    partition = sc.star_partition if rule == "star" else functools.partial(sc.edge_partition, rule=rule)
    first, second = (partition(graph, round=round) != np.arange(graph.n) for round in (0, 1))
    assert first.mean() == pytest.approx(fraction, abs=0.003)
    assert (first & second).mean() == pytest.approx(fraction**2, abs=0.003)


def test_the_trace_names_what_auto_ran():
    graph = generators.random(100)
    assert traced(sc.connected_components, graph)[0].methods == ["union_find"]
    assert traced(sc.minimum_spanning_forest, graph)[0].methods == ["kruskal"]


@pytest.mark.parametrize(("shuffled", "method"), [(False, "union_find"), (True, "filtered")])
def test_auto_takes_union_find_for_a_large_graph_only_if_its_edges_are_local(shuffled, method):
    graph = generators.cycle(300_000, weighted=True, shuffled=shuffled)
    t, forest = traced(sc.minimum_spanning_forest, graph)
    assert t.methods == [method]
    assert np.array_equal(forest, np.delete(np.arange(graph.m), graph.weights.argmax()))


def test_edges_that_take_turns_with_a_hubs_are_local():
    rim = np.arange(1, 150_001)
    wheel = sc.Graph(np.c_[0 * rim, rim].ravel(), np.c_[rim, np.roll(rim, -1)].ravel())
    with sc.Runtime(1):  # One process takes the same steps every time.
        t, forest = traced(sc.minimum_spanning_forest, wheel)
    assert (t.methods, forest.tolist()) == (["union_find"], kruskal(wheel))
    assert t.work < 10 * wheel.m  # A hub of random priority makes it 13.


@pytest.mark.parametrize("extra", [(5, 5), (5, 69_000)], ids=["a self-loop", "a cycle"])
def test_auto_takes_a_large_acyclic_graph_as_its_own_forest(extra):
    tree = generators.tree(270_000, weighted=True, shuffled=True)
    graph = sc.Graph(np.r_[extra[0], tree.u], np.r_[extra[1], tree.v], np.r_[0, tree.weights], n=10**6)
    t, forest = traced(sc.minimum_spanning_forest, graph)
    assert forest.tolist() == kruskal(graph)
    assert t.methods == (["cycle_test"] if extra[0] == extra[1] else ["cycle_test", "filtered"])


def test_union_find_is_charged_the_steps_it_took():
    backwards = np.arange(999)[::-1]
    with sc.Runtime(1):  # In this order one process builds a single chain, which the finds then walk.
        chain, _ = traced(sc.connected_components, sc.Graph(backwards, backwards + 1))
        loops, _ = traced(sc.connected_components, sc.Graph(backwards, backwards, n=1000))
    assert chain.work >= loops.work + 2 * 998


def test_second_phases_see_few_edges():
    graph = generators.random(5000, 200_000, weighted=True)
    for name in ("sampled_star", "mst filtered"):
        assert max(one.edges for one in traced(COUNTED[name], graph)[0].rounds) < graph.m / 3
