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
    "messages": DISSECT_SOLVE_TERMS["messages"],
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


class Growth:
    """A count as a power of the ranks. The step from one rank to two, which cuts the first couplings out of a
    preconditioner, is unlike later ones, so it is left out where other runs allow."""

    def __init__(self, runs: list[Run], count: Callable[[Run], int]) -> None:
        self.measured = {run.ranks: max(count(run), 1) for run in runs}
        points = [item for item in self.measured.items() if item[0] > 1 or len(runs) == 2]
        x, y = np.log(points).T
        self.exponent = max(float(np.polyfit(x, y, 1)[0]), 0.0)
        self.factor = math.exp(np.mean(y - self.exponent * x))

    def __call__(self, ranks: int) -> float:
        return self.measured[ranks] if ranks == min(self.measured) else self.factor * ranks**self.exponent


class Part:
    """Work that is repeated, such as an iteration or a factorisation, fitted to its counts in each run."""

    def __init__(
        self,
        runs: list[Run],
        terms: dict[str, list[str]],
        repeats: Growth,
        counts: Callable[[Run, str], np.ndarray],
        seconds: float,
    ) -> None:
        self.terms, self.repeats = terms, repeats
        self.weights = {count: np.zeros(len(terms[count])) for count in COUNTS}
        measured = [(run, count, counts(run, count).max()) for run in runs for count in COUNTS]
        measured = [each for each in measured if each[2] > 0]
        for count in COUNTS:
            rows = [  # scaled, so that relative errors are least
                self.sizes(run.nodes, run.ranks, count) * repeats.measured[run.ranks] / value
                for run, name, value in measured
                if name == count
            ]
            if rows:
                self.weights[count] = nnls(np.array(rows), np.ones(len(rows)))[0]
        errors = [abs(self.count(run.nodes, run.ranks, count) / value - 1) for run, count, value in measured]
        self.misfit = float(max(errors, default=0))
        flops = self.count(runs[0].nodes, runs[0].ranks, "flops")
        self.seconds_per_flop = seconds / flops if flops else 0

    def sizes(self, nodes: tuple[float, ...], ranks: int, count: str) -> np.ndarray:
        size = geometry(nodes, ranks)
        return np.array([size[term] for term in self.terms[count]], float)

    def count(self, nodes: tuple[float, ...], ranks: int, count: str) -> float:
        return float(self.repeats(ranks) * (self.weights[count] @ self.sizes(nodes, ranks, count)))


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
        self.iterations = Growth(runs, lambda run: run.iterations)
        self.products = Growth(runs, lambda run: run.products)
        self.projection = self.first.phases["projected problem"]
        seconds = max(self.first.seconds - self.projection, 0)
        if not any(run.dissects for run in runs):
            self.parts = [Part(runs, HALO_TERMS, self.iterations, lambda run, key: run.steps[key], seconds)]
            return
        factoring = min(self.first.setup_seconds, seconds)
        factorizations = Growth(runs, lambda run: run.factorizations)
        self.parts = [
            Part(
                runs,
                DISSECT_SOLVE_TERMS,
                self.iterations,
                lambda run, key: run.steps[key] - run.setup[key],
                seconds - factoring,
            ),
            Part(runs, DISSECT_FACTOR_TERMS, factorizations, lambda run, key: run.setup[key], factoring),
        ]

    def enlargement(self, ranks: int) -> float:
        return 1 if self.strong else ranks / self.first.ranks

    def seconds(self, ranks: int, network: Network) -> dict[str, float]:
        stretch = self.enlargement(ranks) ** (1 / len(self.first.nodes))
        nodes = tuple(stretch * count for count in self.first.nodes)
        total = {count: sum(part.count(nodes, ranks, count) for part in self.parts) for count in COUNTS}
        arithmetic = sum(part.seconds_per_flop * part.count(nodes, ranks, "flops") for part in self.parts)
        return {
            "arithmetic": arithmetic,
            "projected problem": self.projection * self.products(ranks) / self.products(self.first.ranks),
            "reductions": network.latency * total["reductions"] * geometry(nodes, ranks)["levels"],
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
