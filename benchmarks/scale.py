"""Random quartics file to file, beside dimod's reduction of the same polynomial in memory."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dimod

import rml


def command(*arguments: str, cache: str = "") -> tuple[dict, float, float]:
    """The report, seconds and peak GiB of one rml process."""
    start = time.perf_counter()
    variables = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    process = subprocess.Popen(
        [sys.executable, "-m", "rml", *arguments, "--json"], stdout=subprocess.PIPE, env=variables
    )
    report = json.load(process.stdout)
    usage = os.wait4(process.pid, 0)[2]
    return report, time.perf_counter() - start, usage.ru_maxrss / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of Greedy and dimod; the fastest counts")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        small, large, out = (str(Path(folder, name)) for name in ("small.pip", "large.pip", "out.lp"))
        for path, variables, monomials in ((small, 1000, 100_000), (large, 3200, 1_000_000)):
            command("generate", "mult", "-n", str(variables), "-d", "4", "-m", str(monomials), "--binary", "-o", path)

        def linearize(path: str, times: int, *flags: str, cache: str = "") -> tuple[dict, float, float]:
            runs = [
                command("linearize", path, "-o", out, "--form", "miqcp", "--no-presolve", *flags, cache=cache)
                for _ in range(times)
            ]
            return min(runs, key=lambda run: run[1])

        polynomial = dimod.BinaryPolynomial(dict.fromkeys(rml.read(small).products, 1.0), "BINARY")
        greedy, peer_seconds = [], float("inf")
        for _ in range(repeats):  # in turns, since a machine's speed drifts
            greedy.append(linearize(small, 1, "--strategy", "greedy"))
            start = time.perf_counter()
            quadratic, substitutions = dimod.reduce_binary_polynomial(polynomial)
            peer_seconds = min(peer_seconds, time.perf_counter() - start)
        peer_size = len(quadratic) + len(substitutions)
        del polynomial, quadratic, substitutions  # or the children's peak memory would count them
        runs = {
            "Greedy, 100,000": min(greedy, key=lambda run: run[1]),
            "Greedy with an empty numba cache, 100,000": linearize(small, 1, "--strategy", "greedy", cache=folder),
            "Seq, 100,000": linearize(small, repeats, "--strategy", "seq"),
            "MinLin at 20 s, 100,000": linearize(small, 1, "--strategy", "minlin", "--time-limit", "20"),
            "Greedy, 1,000,000": linearize(large, 1, "--strategy", "greedy"),
            "Seq, 1,000,000": linearize(large, 1, "--strategy", "seq"),
        }

    print("| run | products | seconds | peak GiB | beside its peer |\n|---|---|---|---|---|")
    print(f"| dimod, 100,000, in memory | {peer_size} | {peer_seconds:.1f} | | |")
    for name, (report, seconds, memory) in runs.items():
        if name.endswith("100,000"):
            ratio = f"{peer_seconds / seconds:.2f}× as fast as dimod, {report['size'] / peer_size - 1:+.2%} products"
        else:
            ratio = f"{seconds / runs[name.replace('1,000,000', '100,000')][1]:.1f}× the time of 100,000"
        print(f"| {name} | {report['size']} | {seconds:.1f} | {memory:.2f} | {ratio} |")


if __name__ == "__main__":
    main()
