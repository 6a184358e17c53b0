"""rml's QUBO beside dimod's at one safe strength: their sizes, and what an annealer makes of each with equal sweeps."""

import statistics
from pathlib import Path

import dimod
import numpy as np
from common import print_table, public
from dwave.samplers import SimulatedAnnealingSampler

import rml
from rml.presolve import presolve

ANNEALING = {"num_reads": 20, "num_sweeps": 500, "seed": 1}


def measure(row: dict[str, str]) -> tuple[int, int, float, float]:
    """Both get the presolved polynomial. Samples are judged by that polynomial, as shares of the best known value."""
    model = presolve(rml.read(row["path"])).model
    terms = {m: model.sign * c for m, c in zip(model.terms, model.objective, strict=True) if c}
    theirs = dimod.make_quadratic(terms, sum(map(abs, terms.values())), "BINARY")
    ours = rml.linearize(model, form="qubo", presolve=False, time_limit=3).to_dimod()

    def mean_value(qubo: dimod.BinaryQuadraticModel, labels: list) -> float:
        samples = SimulatedAnnealingSampler().sample(qubo, **ANNEALING).samples()
        return statistics.mean(model.value(np.array([sample[label] for label in labels], float)) for sample in samples)

    best = float(row["best_value"])
    values = mean_value(ours, list(model.names)), mean_value(theirs, list(range(model.num_variables)))
    return ours.num_variables, theirs.num_variables, values[0] / best, values[1] / best


def main() -> None:
    lines = []
    for family in ("mult3", "mult4", "autocorr"):
        rows = public(family)
        ours, theirs, reached, peer = np.array([measure(row) for row in rows]).T
        larger = [Path(row["file"]).stem for row, more in zip(rows, ours > theirs, strict=True) if more]
        sizes = f"{ours.sum():.0f}", f"{theirs.sum():.0f}", ", ".join(larger) or "none"
        lines.append((family, len(rows), *sizes, f"{reached.mean():.0%}", f"{peer.mean():.0%}", (reached > peer).sum()))
    titles = "family", "models", "rml's variables", "dimod's", "rml is larger on"
    print_table((*titles, "rml's mean sample", "dimod's", "rml's is better on"), lines)


if __name__ == "__main__":
    main()
