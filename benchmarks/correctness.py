"""rml on seeded small models at everyday magnitudes, against exact enumeration. Run it from the project's folder."""

import argparse
import multiprocessing
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.choice_models import choice_trial
from tests.cut_models import drawn_cut
from tests.hard_numbers import drawn, options_for, options_with_squares, trial
from tests.pole_models import drawn_with_pole
from tests.product_models import product_trial
from tests.sign_models import export_trial
from tests.support import solve_file
from tests.tiny_models import TINY

DRAWS = {"plain": [drawn], "cut": [drawn_cut], "poles": [drawn_with_pole], "tiny": TINY}
DRAWS["mixed"] = [*[drawn] * 6, *[drawn_cut] * 3, drawn_with_pole, *TINY]
OWN_TRIALS = {"signs": export_trial, "choices": choice_trial, "products": product_trial}


def solved_apart(solver: str, path: str, seconds: float) -> float:
    """In a process of its own, since SCIP aborts on a few files, and would end the whole run."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.support"])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(solve_file, solver, path, seconds=seconds).result()


def guarded(seed: int, kind: str, squares: bool, seconds: float) -> tuple:
    def choose(command: str, random: object) -> dict:
        return (options_with_squares if squares else options_for)(command, random) | {"time_limit": seconds}

    try:
        if kind in OWN_TRIALS:
            return OWN_TRIALS[kind](seed)
        return trial(seed, DRAWS[kind][seed % len(DRAWS[kind])], choose, solved_apart)
    except TimeoutError:
        return "export", {}, "unsolved in time"
    except Exception as error:
        return "any", {}, f"wrong: {type(error).__name__}: {error}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=20_000)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument(
        "--kind", choices=[*DRAWS, *OWN_TRIALS], default="mixed", help="docs/benchmarks.md describes them"
    )
    parser.add_argument("--squares", action="store_true", help="use sums of squares and no other method")
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    seeds, counts = range(arguments.first_seed, arguments.first_seed + arguments.models), Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        one = partial(guarded, kind=arguments.kind, squares=arguments.squares, seconds=arguments.time_limit)
        trials = pool.map(one, seeds, chunksize=10)
        for seed, (command, options, verdict) in zip(seeds, trials, strict=True):
            counts[command, verdict.partition(":")[0]] += 1
            if verdict not in ("right", "inexact", "unproved", "no row to multiply", "refused"):
                print(seed, command, verdict, options, flush=True)
    for (command, verdict), count in sorted(counts.items()):
        print(f"{command}: {count} {verdict}")


if __name__ == "__main__":
    main()
