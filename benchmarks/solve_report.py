"""Checking the answers of the solve benchmark, and its tables and performance profile."""

from pathlib import Path

import numpy as np
from common import print_table
from instances import Instance

Records = dict[tuple[str, str], dict]

HARD = 2.0
"""Seconds. A model counts towards the speed-up if either side needs more."""


def wrong_answers(instances: list[Instance], records: Records) -> dict[tuple[str, str], str]:
    """Every model here is a minimisation. The truth is the reference value, or any contender's checked solution."""
    wrong = {}
    for instance in instances:
        own = {key: record for key, record in records.items() if key[0] == instance.name}
        values = [record["value"] for record in own.values() if record.get("feasible")]
        best = min(values + ([] if instance.best_value is None else [instance.best_value]), default=np.inf)
        tolerance = 2e-4 * max(1.0, abs(best))
        for key, record in own.items():
            if record["status"] in ("infeasible", "unbounded", "failed"):
                wrong[key] = record["status"]
            elif record.get("bound") is not None and record["bound"] > best + tolerance:
                wrong[key] = f"its bound {record['bound']} passes {best}"
            elif record["status"] == "optimal" and not (record.get("feasible") and record["value"] <= best + tolerance):
                wrong[key] = (
                    f"it calls {record.get('value')} optimal (feasible: {record.get('feasible')}), against {best}"
                )
            elif instance.proved and record.get("feasible") and record["value"] < instance.best_value - tolerance:
                wrong[key] = f"its value {record['value']} beats the proved optimum"
    return wrong


def report(instances: list[Instance], records: Records, limit: float, plot: Path | None) -> None:
    wrong = wrong_answers(instances, records)

    def seconds(instance: Instance, contender: str) -> float | None:
        """Unsolved counts as the limit. None if it was not run, or the licence does not admit it."""
        record = records.get((instance.name, contender))
        if record is None or record["status"] == "licence":
            return None
        return (
            min(record["seconds"], limit)
            if record["status"] == "optimal" and (instance.name, contender) not in wrong
            else limit
        )

    def summary(chosen: list[Instance], peer: str, ours: str) -> list[object]:
        pairs = np.array([pair for i in chosen if None not in (pair := (seconds(i, peer), seconds(i, ours)))]).reshape(
            -1, 2
        )
        hard = pairs[pairs.max(axis=1, initial=0) > HARD]
        means = [f"{mean:.2f}" for mean in np.exp(np.log(pairs).mean(axis=0))] if len(pairs) else ["", ""]
        ratio = f"{np.exp(np.log(hard[:, 0] / hard[:, 1]).mean()):.1f}× on {len(hard)}" if len(hard) else "none is hard"
        return [len(pairs), *(pairs < limit).sum(axis=0), *means, ratio]

    def titles(first: str, peer: str) -> list[str]:
        return [first, "models", f"{peer} solves", "rml solves", f"{peer}, s", "rml, s", "speed-up on hard models"]

    families = list(dict.fromkeys(instance.family for instance in instances))
    for peer, name, contender in (
        ("scip", "SCIP", "rml-scip"),
        ("gurobi", "Gurobi", "rml-gurobi"),
        ("scip", "SCIP", "export-scip"),
        ("scip", "SCIP", "hints-scip"),
    ):
        print(f"\n{contender} beside {peer}")
        groups = {family: [i for i in instances if i.family == family] for family in families} | {"**all**": instances}
        lines = ([family, *summary(chosen, peer, contender)] for family, chosen in groups.items())
        print_table(titles("family", name), (line for line in lines if line[1]))
        pairs = [(i.name, seconds(i, peer), seconds(i, contender)) for i in instances]
        margins = [(ours - 1.5 * theirs - 1, model, theirs, ours) for model, theirs, ours in pairs if theirs and ours]
        print(
            f"\nSlower than 1.5 × {name} + 1 s: {sum(margin > 0 for margin, *_ in margins)} models. Closest or worst:"
        )
        for _, model, theirs, ours in sorted(margins, reverse=True)[:3]:
            print(f"- {model}: {name} {theirs:.2f} s, rml {ours:.2f} s")
    contenders = list(dict.fromkeys(contender for _, contender in records))
    others = [contender for contender in contenders if contender.startswith(("scip-", "paper-"))]
    print_table(
        titles("other peers of rml with SCIP", "it"), ([peer, *summary(instances, peer, "rml-scip")] for peer in others)
    )
    print(f"\nWrong answers: {len(wrong)}")
    for (model, contender), why in wrong.items():
        print(f"- {contender} on {model}: {why}")
    if plot:
        times = {contender: [seconds(instance, contender) for instance in instances] for contender in contenders}
        draw_profile(times, limit, plot)


def draw_profile(times: dict[str, list[float | None]], limit: float, path: Path) -> None:
    """Dolan and Moré's profile, per solver, over the models on which all its contenders ran."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for ax, solver in zip(figure.subplots(1, 2, sharey=True), ("scip", "gurobi"), strict=True):
        names = [name for name in (f"rml-{solver}", solver, f"{solver}-flower") if name in times]
        table = np.array([row for row in zip(*(times[name] for name in names), strict=True) if None not in row])
        for name, column in zip(names, table.T, strict=True):
            ratios = np.sort((column / table.min(axis=1))[column < limit])
            ax.step(
                [1, *ratios, 300],
                np.minimum(np.arange(len(ratios) + 2), len(ratios)) / len(table),
                where="post",
                label=name,
            )
        ax.set(
            xscale="log",
            xlim=(1, 300),
            ylim=(0, 1.02),
            xlabel="time, as a multiple of the fastest",
            title=f"{len(table)} models",
        )
        ax.legend(frameon=False, loc="lower right")
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("share of the models solved")
    figure.savefig(path, dpi=110)
