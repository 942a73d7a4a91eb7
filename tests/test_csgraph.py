"""The stand-ins for scipy's functions, against scipy and under scipy's own tests."""

import importlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph as theirs

from shmcontract import GraphError
from shmcontract import csgraph as ours

FORMS = {
    "csr": sparse.csr_array,
    "csr_matrix": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_array,
    "lil": sparse.lil_array,
    "bsr": lambda matrix: sparse.bsr_array(matrix, blocksize=(2, 2)),
    "dense": lambda matrix: matrix.toarray(),
    "masked": lambda matrix: np.ma.array(matrix.toarray(), mask=np.tri(8, dtype=bool) | (np.arange(8) > 3)),
}
ENTRIES = st.tuples(st.integers(0, 7), st.integers(0, 7), st.sampled_from([0, 1, 1, 2.5, -3, np.inf, np.nan]))


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=25)
@given(entries=st.lists(ENTRIES, max_size=14))
def test_results_are_scipys(form, entries):
    u, v, weights = np.array(entries).reshape(-1, 3).T
    matrix = FORMS[form](sparse.coo_array((weights, (np.int32(u), np.int32(v))), shape=(8, 8)))
    count, labels = ours.connected_components(matrix)
    expected_count, expected_labels = theirs.connected_components(matrix)
    assert count == expected_count == ours.connected_components(matrix, False, "strong", False)
    np.testing.assert_array_equal(labels, expected_labels, strict=True)
    tree, expected = ours.minimum_spanning_tree(matrix), theirs.minimum_spanning_tree(matrix)
    assert (type(tree), tree.nnz, tree.indices.dtype) == (
        type(expected),
        expected.nnz,
        expected.indices.dtype,
    )
    np.testing.assert_array_equal(tree.toarray(), expected.toarray(), strict=True)


def test_a_large_matrix_on_the_pool(pool):
    rng = np.random.default_rng(0)  # With a plain seed, scipy would shuffle all n^2 places.
    matrix = sparse.random_array((50_000, 50_000), density=3e-5, format="csr", random_state=rng)
    np.testing.assert_array_equal(
        ours.connected_components(matrix)[1], theirs.connected_components(matrix)[1]
    )
    assert (ours.minimum_spanning_tree(matrix) != theirs.minimum_spanning_tree(matrix)).nnz == 0


def test_an_empty_matrix():
    assert (
        ours.connected_components(np.zeros((0, 0)))[0]
        == ours.minimum_spanning_tree(np.zeros((0, 0))).nnz
        == 0
    )


@pytest.mark.parametrize("name", ["connected_components", "spanning_tree"])
def test_scipys_own_tests_pass(monkeypatch, name):
    module = importlib.import_module(f"scipy.sparse.csgraph.tests.test_{name}")
    monkeypatch.setattr(theirs, "connected_components", ours.connected_components)
    monkeypatch.setattr(module, "minimum_spanning_tree", ours.minimum_spanning_tree, raising=False)
    tests = [test for label, test in vars(module).items() if label.startswith("test_")]
    weak = [test for test in tests if "strong" not in test.__code__.co_consts]
    assert weak
    for test in weak:
        for arguments in cases_of(test):
            test(**arguments)


def cases_of(test):
    """The arguments that pytest would call it with."""
    cases = [{}]
    for mark in getattr(test, "pytestmark", ()):
        if mark.name == "parametrize":
            names, rows = mark.args
            names = names.replace(",", " ").split() if isinstance(names, str) else names
            rows = [dict(zip(names, row if len(names) > 1 else [row], strict=True)) for row in rows]
            cases = [case | row for case in cases for row in rows]
    return cases


def test_bad_input_is_refused():
    with pytest.raises(GraphError, match="strong components"):
        ours.connected_components(np.eye(2), connection="strong")
    with pytest.raises(ValueError, match="'weak' or 'strong'"):
        ours.connected_components(np.eye(2), connection="loose")
    with pytest.raises(ValueError, match="square"):
        ours.minimum_spanning_tree(np.ones((2, 3)))
    with pytest.raises(GraphError, match="malformed"):
        ours.connected_components(sparse.csr_array(([1], [5], [0, 1, 1]), shape=(2, 2)))
