"""Every kind of graph, against NetworkX's own sums and the command."""

import re

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import pdit

QUICK = {"sweeps": 50, "replicas": 4}


@pytest.fixture
def graph():
    graph = nx.gnm_random_graph(40, 120, seed=1)
    rng = np.random.default_rng(1)
    nx.set_edge_attributes(graph, {e: int(rng.integers(1, 9)) for e in graph.edges}, "weight")
    return graph


def cut(graph, assignment, weight="weight"):
    edges = graph.edges(data=weight, default=1)
    return sum(w for a, b, w in edges if assignment[a] != assignment[b])


def shuffled(matrix):
    order = np.random.default_rng(1).permutation(matrix.nnz)
    return sp.coo_array((matrix.data[order], (matrix.row[order], matrix.col[order])), matrix.shape)


@pytest.mark.parametrize("problem", ["partition", "maxcut"])
def test_every_form_of_a_graph_gives_the_commands_result(problem, graph, rust, tmp_path):
    edges = np.array(list(graph.edges(data="weight")))
    path, parts = tmp_path / "graph.gset", tmp_path / "parts"
    np.savetxt(path, edges + [1, 1, 0], "%d", header="40 120", comments="")
    report = rust.report(problem, path, "-k", 3, "--seed", 5, "-o", parts)
    matrix = nx.to_scipy_sparse_array(graph)
    forms = [graph, path, str(path), edges, edges.tolist(), sp.csr_matrix(matrix)]
    forms += [matrix.asformat(name) for name in ("csr", "csc", "coo", "lil")]
    forms += [matrix.tocsc().tocoo(), shuffled(matrix.tocoo()), sp.coo_matrix(matrix)]
    results = [getattr(pdit, problem)(form, 3, seed=5) for form in forms]
    results.append(getattr(pdit, problem)(edges[:, :2], 3, weights=edges[:, 2], seed=5))
    for result in results:
        assert result.states.tolist() == np.loadtxt(parts).tolist()
        assert result.objective == report["cut"] == cut(graph, result.states)
    assert list(results[1].assignment) == list(range(1, 41))


def test_labels_shares_weights_and_fixed_vertices(graph):
    labels = {v: [f"v{v}", (v, "x"), frozenset([v]), -v][v % 4] for v in graph}
    graph = nx.relabel_nodes(graph, labels)
    loads = {label: 1 + v % 3 for v, label in labels.items()}
    nx.set_node_attributes(graph, loads, "load")
    fixed = {"v0": 1, (1, "x"): 0}
    options = {"shares": [1, 3], "fixed": fixed, "imbalance": 0}
    result = pdit.partition(graph, vertex_weights="load", **options)
    assert result.feasible and result.objective == cut(graph, result.assignment)
    assert fixed.items() <= result.assignment.items()
    weights = [sum(w for v, w in loads.items() if result.assignment[v] == p) for p in (0, 1)]
    assert result.totals.tolist() == weights and weights[0] <= 20 and weights[1] <= 60
    for same in (loads, list(loads.values())):
        assert pdit.partition(graph, vertex_weights=same, **options).assignment == result.assignment
    refined = pdit.partition(graph, vertex_weights=loads, start=result.assignment, **options)
    assert refined.objective <= result.objective


def test_two_weights_of_a_vertex_are_both_balanced():
    weights = np.column_stack([np.ones(16), np.arange(16) < 4])
    result = pdit.partition("grid:4x4", 2, vertex_weights=weights, imbalance=0)
    assert (weights.T @ result.states).tolist() == [8, 2]


def test_coloring_is_feasible_only_without_conflicts():
    petersen = nx.petersen_graph()
    result = pdit.color(petersen, 3, fixed={0: 2})
    assert result.feasible and cut(petersen, result.assignment) == 15 and result.states[0] == 2
    result = pdit.color(petersen, 2, **QUICK)
    assert (result.feasible, result.objective) == (False, 3)


def test_loops_repeats_and_directions_follow_the_rules_for_files():
    multigraph = nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 2)])
    cases = [
        (multigraph, 3, "dropped 1 loop"),
        (nx.DiGraph([(0, 1), (1, 0), (1, 2)]), 2, "not symmetric"),
        (sp.csr_array([[7, 2, 0], [0, 0, 3], [0, 0, 0]]), 5, "not symmetric"),
        (sp.csr_array([[7, 2], [2, 0]]), 2, "dropped 1 loop"),
        ([(0, 1, 2.5), (0, 1, 1)], 3.5, "by adding up the weights"),
    ]
    for graph, best, warning in cases:
        with pytest.warns(pdit.PditWarning) as caught:
            assert pdit.maxcut(graph, **QUICK).objective == best
        assert any(warning in str(each.message) for each in caught)
        assert {each.filename for each in caught} == {__file__}


def test_options_for_reading(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text("minutes;from;to\n2,5;ann;bob\n4;bob;cy\n")
    result = pdit.maxcut(path, columns=["from", "to", "minutes"], header=True, **QUICK)
    assert (result.objective, list(result.assignment)) == (6.5, ["ann", "bob", "cy"])
    negative = sp.csr_array([[0, -3], [-3, 0]])
    assert pdit.maxcut(negative, edge_weights="absolute", **QUICK).objective == 3
    assert len(pdit.maxcut([], vertices=3, **QUICK).states) == 3
    timed = nx.Graph([(0, 1, {"minutes": 4})])
    assert pdit.maxcut(timed, weights="minutes", **QUICK).objective == 4
    stored_zero = sp.csr_array(([0.0, 0.0], [1, 0], [0, 1, 2]))
    assert pdit.color(stored_zero, 1).feasible and stored_zero.nnz == 2


PATH = nx.path_graph("abcd")


@pytest.mark.parametrize(
    ("graph", "options", "error", "cause"),
    [
        ([(0, 1, np.nan)], {}, ValueError, "`weights` must be finite, and holds nan"),
        (sp.csr_array([[0, np.inf], [1, 0]]), {}, ValueError, "holds inf"),
        (nx.Graph([(0, 1, {"weight": "far"})]), {}, TypeError, "`weight` must hold real numbers"),
        (sp.csr_array([[0, 1j], [1j, 0]]), {}, TypeError, "not complex128"),
        (sp.csr_array((2, 3)), {}, ValueError, "this one is (2, 3)"),
        (np.zeros((5, 5)), {}, ValueError, "(n, 2) or (n, 3), not (5, 5)"),
        ([(0, 1), (2,)], {}, ValueError, "`edges` is not an array of numbers"),
        ([(0, -1)], {}, ValueError, "not -1"),
        ([(0, 1.5)], {}, ValueError, "whole numbers, not 1.5"),
        ([(0, 2**70)], {}, ValueError, "from 0 to 499999999"),
        ([(0, 5)], {"vertices": 3}, ValueError, "from 0 to 2, not 5"),
        ([(0, 1)], {"weights": [1, 2]}, ValueError, "`weights` must have the shape"),
        ([("a", "b")], {}, TypeError, "real numbers"),
        (nx.Graph(), {}, ValueError, "0 vertices"),
        ({0: [1]}, {}, TypeError, "not dict"),
        ("missing.graph", {}, ValueError, "missing.graph"),
        ("grid:4", {"format": "pdf"}, ValueError, "`format`: `pdf` is not one of"),
        (PATH, {"format": "metis"}, ValueError, "`format` is for files"),
        (PATH, {"vertices": 9}, TypeError, "`vertices` does not go with"),
        (PATH, {"weights": "length"}, ValueError, "no edge has the attribute 'length'"),
        (PATH, {"fixed": {"z": 0}}, ValueError, "`fixed` has the unknown label 'z'"),
        (PATH, {"fixed": {"a": 2}}, ValueError, "from -1 to 1, not 2"),
        (PATH, {"start": {"a": 0}}, ValueError, "`start` has no value for 'b'"),
        (PATH, {"vertex_weights": [1, 2]}, ValueError, "must have the shape (4,)"),
        (PATH, {"vertex_weights": "load"}, ValueError, "has no value for 'a'"),
        (PATH, {"shares": [1, 2, 3]}, ValueError, "expected 2 values, found 3"),
        (PATH, {"k": None}, TypeError, "`k` must be a whole number, not None"),
        (PATH, {"k": 5}, ValueError, "k = 5 is out of range"),
    ],
)
def test_bad_input_is_refused_with_its_cause(graph, options, error, cause):
    with pytest.raises(error, match=re.escape(cause)):
        pdit.partition(graph, **{"k": 2, **options})


def test_a_matrix_with_a_damaged_index_is_refused():
    matrix = sp.csr_array([[0, 1], [1, 0]])
    matrix.indices[0] = 7
    with pytest.raises(ValueError, match="names vertex 7"):
        pdit.maxcut(matrix)


def test_parts_can_be_connected_and_bounded_from_below():
    graph = nx.grid_2d_graph(12, 10)
    result = pdit.partition(graph, 6, imbalance=40, underweight=0, connected=True)
    for part in range(6):
        members = [vertex for vertex, own in result.assignment.items() if own == part]
        assert len(members) == 20
        assert nx.is_connected(graph.subgraph(members))
    with pytest.raises(ValueError, match="2 components"):
        pdit.partition(nx.Graph([(0, 1), (2, 3)]), 2, connected=True)
    with pytest.raises(ValueError, match="`connected` is for partitions"):
        pdit.maxcut(graph, connected=True)


def test_a_square_array_that_could_be_a_matrix_must_be_settled():
    square = np.array([[0, 4, 5], [4, 0, 1], [5, 1, 0]])
    with pytest.raises(ValueError, match="could be an adjacency matrix"):
        pdit.maxcut(square)
    with pytest.warns(pdit.PditWarning, match="1 repeated edge"):
        assert len(pdit.maxcut([[0, 3], [3, 0]], vertices=4).states) == 4


def test_a_graph_that_cannot_fit_is_refused(python):
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2)"
    _, _, errors = python.run("-c", f"import pdit; {cap}; pdit.maxcut([[0, 400_000_000]])")
    assert "ValueError" in errors and "of memory" in errors
