"""Partitions a graph with D-Wave's Tabu solver, on the dense one-hot Ising encoding.

pdit carries this script and runs it for `pdit experiment tts`. It reads one JSON value from
standard input and writes one to standard output:

- "version" gives the release of dwave-samplers.
- A `Request` gives a list with each trial's parts, or null where its spins are not one-hot.
"""

from __future__ import annotations

import json
import sys
from importlib.metadata import version
from typing import TypedDict

import dimod
import numpy as np
from dwave.samplers import TabuSampler


class Request(TypedDict):
    vertices: int
    edges: list[tuple[int, int, float]]
    parts: int
    one_hot_weight: float
    balance_weight: float
    milliseconds: int
    trials: int
    seed: list[int]


def encode(request: Request) -> dimod.BinaryQuadraticModel:
    """The Ising model in which spin `vertex * parts + part` is up if the vertex is in the part.

    With x = (spin + 1) / 2, its energy is
        sum over edges of weight * (1 - sum over parts of x_a * x_b)
        + balance_weight * sum over parts of (count - vertices / parts)^2
        + one_hot_weight * sum over vertices of (sum over parts of x - 1)^2.
    """
    vertices, parts = request["vertices"], request["parts"]
    balance, one_hot = request["balance_weight"], request["one_hot_weight"]
    share = vertices / parts
    same_part = np.full((vertices, vertices), balance)
    for a, b, weight in request["edges"]:
        same_part[a, b] -= weight
    same_vertex = np.full((parts, parts), one_hot)
    squares = np.kron(same_part, np.eye(parts)) + np.kron(np.eye(vertices), same_vertex)
    # A bit is its own square, so the diagonal holds the linear terms.
    squares[np.diag_indices(vertices * parts)] -= 2 * (balance * share + one_hot)
    model = dimod.BinaryQuadraticModel(squares, "BINARY")
    total_weight = sum(weight for _, _, weight in request["edges"])
    model.offset = total_weight + balance * parts * share**2 + one_hot * vertices
    model.change_vartype("SPIN", inplace=True)
    return model


def decode(spins: list[int], parts: int) -> list[int] | None:
    """Each vertex's part, or None unless exactly one of its spins is up."""
    up = np.array(spins).reshape(-1, parts) > 0
    return [int(part) for part in up.argmax(axis=1)] if (up.sum(axis=1) == 1).all() else None


def search(request: Request) -> list[list[int] | None]:
    model = encode(request)
    seeds = np.random.SeedSequence([*request["seed"], request["milliseconds"]])
    samples = TabuSampler().sample(
        model,
        num_reads=request["trials"],
        timeout=request["milliseconds"],
        seed=int(seeds.generate_state(1)[0]),
    )
    return [
        decode([sample[spin] for spin in range(len(model))], request["parts"])
        for sample in samples.samples(sorted_by=None)
    ]


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    json.dump(version("dwave-samplers") if asked == "version" else search(asked), sys.stdout)
