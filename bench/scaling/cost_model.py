"""A model of the time of a solve on P ranks, for its busiest rank:

    T = flops x seconds per flop + projected problem
        + latency x (messages + reductions x ceil(log2 P)) + bytes / bandwidth.

The iterations follow a power of P. Each count per iteration is a sum of terms that the geometry of the
partition gives, with non-negative weights fitted to the measured counts. Only the first run's times are used.
"""

import math
from dataclasses import dataclass
from typing import Callable, Iterator

import numpy as np
from measurements import COUNTS, Run, is_strong
from scipy.optimize import nnls

MOST_RANKS = 10_000

# The terms of each count, as keys of geometry().
HALO_TERMS = {
    "flops": ["box"],
    "messages": ["faces", "edges and corners"],
    "bytes": ["halo"],
    "reductions": ["parallel"],
}
# `dissect` passes each plane between ranks to one rank, whose work more ranks do not lessen.
DISSECT_SOLVE_TERMS = {
    **HALO_TERMS,
    "flops": ["box", "planes squared"],
    "messages": [*HALO_TERMS["messages"], "levels"],
    "bytes": ["halo", "planes"],
}
DISSECT_FACTOR_TERMS = {
    "flops": ["box factors", "planes cubed"],
    "messages": ["levels"],
    "bytes": ["planes squared"],
    "reductions": ["parallel"],
}


class NoModel(ValueError):
    """The runs do not hold what a fit needs."""


@dataclass(frozen=True)
class Network:
    latency: float  # seconds
    bandwidth: float  # bytes a second, for one rank


def splits(ranks: int, axes: int) -> Iterator[tuple[int, ...]]:
    if axes == 1:
        yield (ranks,)
        return
    for first in range(1, ranks + 1):
        if ranks % first == 0:
            yield from ((first, *rest) for rest in splits(ranks // first, axes - 1))


def geometry(nodes: tuple[float, ...], ranks: int) -> dict[str, float]:
    """The sizes that govern the busiest rank, when the ranks' boxes are as near to cubes as they can be."""
    split = min(splits(ranks, len(nodes)), key=lambda split: sum(p / n for p, n in zip(split, nodes)))
    sides = [n / p for n, p in zip(nodes, split)]
    neighbours = [min(p - 1, 2) for p in split]
    box, plane = math.prod(sides), math.prod(nodes) / max(nodes)
    return {
        "parallel": ranks > 1,
        "levels": math.ceil(math.log2(ranks)),
        "box": box,
        "faces": sum(neighbours),
        "edges and corners": math.prod(1 + count for count in neighbours) - 1 - sum(neighbours),
        "halo": sum(count * box / side for count, side in zip(neighbours, sides)),
        "box factors": box ** max(1, 3 - 3 / len(nodes)),
        "planes": plane * (1 - ranks**-0.5),
        "planes squared": plane**2 * (1 - 1 / ranks),
        "planes cubed": plane**3 * (1 - 1 / ranks),
    }


class Part:
    """Work that is repeated, such as an iteration or a factorisation, fitted to its counts in each run."""

    def __init__(
        self,
        runs: list[Run],
        terms: dict[str, list[str]],
        repeats: Callable[[Run], int],
        counts: Callable[[Run, str], np.ndarray],
        seconds: float,
    ) -> None:
        ranks, times = np.array([(run.ranks, max(repeats(run), 1)) for run in runs], float).T
        self.terms, self.first_ranks, self.first_repeats = terms, ranks[0], times[0]
        spread = np.log(ranks / ranks[0])
        self.exponent = max(float(spread @ np.log(times / times[0]) / (spread @ spread)), 0)
        sizes = [geometry(run.nodes, run.ranks) for run in runs]
        self.weights, errors = {}, [0.0]
        for count in COUNTS:
            measured = np.array([counts(run, count).max() for run in runs])
            matrix = np.array([[size[term] for term in terms[count]] for size in sizes], float)
            rows = (matrix * times[:, None])[measured > 0] / measured[measured > 0, None]  # relative errors
            self.weights[count] = nnls(rows, np.ones(len(rows)))[0] if len(rows) else 0 * matrix[0]
            fitted = [self.first_repeats * self.growth(run.ranks) for run in runs] * (matrix @ self.weights[count])
            errors += list(abs(fitted[measured > 0] / measured[measured > 0] - 1))
        self.misfit = float(max(errors))
        flops = self.counts(sizes[0], runs[0].ranks)["flops"]
        self.seconds_per_flop = seconds / flops if flops else 0

    def growth(self, ranks: int) -> float:
        return float((ranks / self.first_ranks) ** self.exponent)

    def counts(self, size: dict[str, float], ranks: int) -> dict[str, float]:
        repeats = self.first_repeats * self.growth(ranks)
        return {
            count: float(repeats * (self.weights[count] @ [size[term] for term in self.terms[count]]))
            for count in COUNTS
        }


class Model:
    def __init__(self, runs: list[Run]) -> None:
        runs = [run for run in runs if run.steps]
        if len(runs) < 2:
            raise NoModel("it needs PETSc's log of runs on two numbers of ranks")
        if not all(run.nodes for run in runs):
            raise NoModel("the runs wrote no result on a grid, so it needs --dimension")
        if not runs[0].timed:
            raise NoModel("it needs one run whose ranks do not share cores")
        if len({("dissect" in run.method, run.applications > 0) for run in runs}) > 1:
            raise NoModel("the runs chose different solvers; fix one by options")
        self.first, self.strong = runs[0], is_strong(runs)
        self.projection = self.first.phases["projected problem"]
        seconds = max(self.first.seconds - self.projection, 0)
        if not any(run.setup["messages"].any() and run.setup["flops"].any() for run in runs):
            self.parts = [
                Part(runs, HALO_TERMS, lambda run: run.iterations, lambda run, key: run.steps[key], seconds)
            ]
            return
        factoring = min(self.first.setup_seconds, seconds)
        self.parts = [
            Part(
                runs,
                DISSECT_SOLVE_TERMS,
                lambda run: run.iterations,
                lambda run, key: run.steps[key] - run.setup[key],
                seconds - factoring,
            ),
            Part(
                runs,
                DISSECT_FACTOR_TERMS,
                lambda run: run.factorizations,
                lambda run, key: run.setup[key],
                factoring,
            ),
        ]

    def enlargement(self, ranks: int) -> float:
        return 1 if self.strong else ranks / self.first.ranks

    def seconds(self, ranks: int, network: Network) -> dict[str, float]:
        stretch = self.enlargement(ranks) ** (1 / len(self.first.nodes))
        size = geometry(tuple(stretch * count for count in self.first.nodes), ranks)
        counts = [part.counts(size, ranks) for part in self.parts]
        total = {count: sum(each[count] for each in counts) for count in COUNTS}
        return {
            "arithmetic": sum(part.seconds_per_flop * each["flops"] for part, each in zip(self.parts, counts)),
            "projected problem": self.projection * self.parts[0].growth(ranks),
            "reductions": network.latency * total["reductions"] * size["levels"],
            "messages": network.latency * total["messages"] + total["bytes"] / network.bandwidth,
        }

    def efficiency(self, ranks: int, network: Network) -> float:
        first, this = (sum(self.seconds(count, network).values()) for count in (self.first.ranks, ranks))
        return first / this * self.enlargement(ranks) * self.first.ranks / ranks

    def rank_counts(self) -> list[int]:
        """Those worth predicting: a rank needs two nodes along each axis."""
        most = math.prod(count // 2 for count in self.first.nodes) if self.strong else math.inf
        counts = [2, *(4**k for k in range(1, 7)), MOST_RANKS]
        return [self.first.ranks, *(count for count in counts if self.first.ranks < count <= most)]
