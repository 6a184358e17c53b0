"""Contenders side by side on a set of models. The first one named is the peer, beside which the others are judged.

They take turns on each model, so that a drift in the machine's speed meets them alike. Finished runs are kept in a
journal, so the command resumes where it stopped. Runs of rml are done again once its code has changed.
"""

import argparse
import hashlib
import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import contenders
import tables
from sets import RESULTS, SETS, Problem, problems

import rml


def _version(contender: str) -> str:
    if contender.split()[0] not in ("rml", "export"):
        return ""
    sources = sorted(Path(rml.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:12]


def finished(tasks: list[tuple[Problem, str]], limit: float, journal: Path, jobs: int) -> tables.Runs:
    """The runs by model and contender, from the journal or else made now."""
    warnings.simplefilter("ignore", rml.RmlWarning)
    journal.parent.mkdir(exist_ok=True)
    versions = {contender: _version(contender) for contender in {contender for _, contender in tasks}}
    records = map(json.loads, journal.read_text().splitlines()) if journal.exists() else ()
    current = (own for own in records if (own["limit"], own["version"]) == (limit, versions.get(own["contender"])))
    runs = {(record["model"], record["contender"]): record for record in current}

    def finish(problem: Problem, contender: str) -> None:
        if (problem.name, contender) not in runs:
            record = {"model": problem.name, "contender": contender, "limit": limit, "version": versions[contender]}
            runs[problem.name, contender] = record = record | contenders.run(problem, contender, limit)
            with journal.open("a") as file:
                print(json.dumps(record), file=file)

    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(lambda task: finish(*task), tasks))
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("contenders", nargs="*", default=["scip", "rml"], help=contenders.HELP)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--only", default="", help="a regular expression for the models' paths")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--journal", type=Path, help="by default results/SET.jsonl, beside this script")
    parser.add_argument("--models", action="store_true", help="also print a line for each model")
    parser.add_argument("--points", action="store_true", help="also count the points within 1%% of the best known")
    given = parser.parse_args()
    chosen = [problem for problem in problems(given.set) if re.search(given.only, str(problem.path))]
    tasks = [(problem, contender) for problem in chosen for contender in given.contenders]
    runs = finished(tasks, given.time_limit, given.journal or RESULTS / f"{given.set}.jsonl", given.jobs)
    if given.models:
        tables.print_models(chosen, given.contenders, runs)
    for contender in given.contenders[1:]:
        tables.print_summary(chosen, contender, given.contenders[0], runs)
    if given.points:
        tables.print_points(chosen, given.contenders, runs)
    tables.print_faults(chosen, given.contenders, runs)


if __name__ == "__main__":
    main()
