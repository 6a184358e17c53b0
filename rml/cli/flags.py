"""The flags that several commands share, and their way into the API's options. Defaults live in `Options`."""

import re
from collections.abc import Callable
from typing import Any

import click

from rml.base.errors import InputError
from rml.base.vocabulary import CHOICES, STRENGTHENINGS

Decorator = Callable[[Any], Any]


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def choice_flag(flag: str, help: str, **more: Any) -> Decorator:
    choices = CHOICES[flag.removeprefix("--").replace("-", "_")]
    return click.option(flag, type=click.Choice(choices, case_sensitive=False), help=help, **more)


output_flags = _together(
    click.option("--json", "as_json", is_flag=True, help="Print the report as one JSON object, and nothing else."),
    click.option("-v", "--verbose", is_flag=True, help="Explain the choices and log each step."),
    click.option("-q", "--quiet", is_flag=True, help="Print errors only."),
)
run_flags = _together(
    choice_flag("--mip-solver", "The solver of rml's own LPs and MIPs.  [default: highs]"),
    click.option(
        "--time-limit", type=float, metavar="S", help="Seconds for the whole command, or for each file of a batch."
    ),
    click.option("--threads", type=int, metavar="N", help="The cores to use.  [default: all that it may]"),
    click.option("--seed", type=int, metavar="N", help="Seed of the searches.  [default: 0]"),
    click.option("--no-presolve", is_flag=True, help="Take the monomials and bounds as they stand."),
)
solver_flag = choice_flag(
    "--solver", "The solver that gets the result; the last three for linearize only.  [default: RML_SOLVER, or auto]"
)
max_size_flag = click.option(
    "--max-size", type=int, metavar="K", help="Best bound's budget of triples.  [default: MinLin's size]"
)
strengthen_flag = click.option(
    "--strengthen",
    metavar="LIST",
    help=f"auto, none, or a comma list of {', '.join(STRENGTHENINGS)}."
    "  [default: auto; none under a named strategy or grouping]",
)
search_flags = _together(
    choice_flag("--minlin-method", "MinLin by search, by the paper's plain MIP, or for cubics by FPT."),
    choice_flag("--best-bound-method", "Best bound by search, or by the paper's plain MIP."),
)
grouping_flags = _together(
    choice_flag("--strategy", "How to split products.  [default: auto]"),
    max_size_flag,
    click.option(
        "--order", metavar="NAMES|D", help="Seq's variable order, as a comma list; or the order of the squares."
    ),
    search_flags,
    click.option(
        "--pin",
        multiple=True,
        metavar="PRODUCT",
        help="A product that the grouping must make, such as 'x*y'. Repeatable.",
    ),
    click.option("--forbid", multiple=True, metavar="PRODUCT", help="A product that it must do without. Repeatable."),
)
write_mip_flag = click.option("--write-mip", metavar="FILE", help="Also write the MIP of MinLin or best bound.")
partitions_flag = click.option(
    "--partitions", type=int, metavar="N", help="Piecewise rows with N intervals per variable."
)
form_flag = choice_flag("--form", "All but relaxation are exact. native is the model as written.  [default: auto]")
param_flag = click.option(
    "--param",
    "params",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter of the solver, by its own name. Repeatable.",
)
log_flags = _together(
    click.option("--log", is_flag=True, help="Show the solver's log on standard error."),
    click.option("--log-file", metavar="FILE", help="Add the solver's log to this file."),
)
gap_flag = click.option("--gap", type=float, help="The relative gap that counts as optimal.  [default: 1e-4]")
recover_flag = choice_flag("--recover", "Seek a feasible point on the edges of the relaxation's cells.")
pipeline_flags = _together(
    grouping_flags,
    click.option("--triples", metavar="FILE", help="Use a saved triple set."),
    click.option(
        "--grouping",
        metavar="PATTERN",
        help="A tree such as abcd or (a(bc))d for the monomials of that degree; S222, S~222, S32, S23, whole or auto.",
    ),
    strengthen_flag,
    click.option("--max-columns", type=int, metavar="N", help="The tree hull's budget.  [default: 50000]"),
    click.option("--max-cuts", type=int, metavar="N", help="The most cuts in the LP at a time.  [default: 200000]"),
    click.option("--cut-rounds", type=int, metavar="N", help="The most rounds of cuts.  [default: 500]"),
    click.option(
        "--keep-slack", is_flag=True, help="Keep both sides of each product, and the hull rows and cuts that are slack."
    ),
    click.option(
        "--multilinear",
        multiple=True,
        metavar="NAME=VALUE",
        help="n_min, n_max, beta1, beta2, alpha, cover, deep_share or depth. Repeatable.",
    ),
    partitions_flag,
    click.option(
        "--partition-only", metavar="NAMES", help="The variables to partition, as a comma list.  [default: all]"
    ),
    click.option(
        "--breakpoints", multiple=True, metavar="NAME=P,Q,...", help="A variable's own breakpoints. Repeatable."
    ),
    choice_flag("--encoding", "A binary per interval, or logarithmically many.  [default: unary]"),
    click.option(
        "--agree/--no-agree",
        default=None,
        help="Make terms agree on shared variables.  [default: unless a strategy or grouping is named]",
    ),
    form_flag,
    click.option("--keep-integers", is_flag=True, help="Keep integer variables integer in a relaxation."),
    click.option("--tighten", is_flag=True, help="First tighten the bounds by optimisation. It keeps the optimum."),
    solver_flag,
    run_flags,
)
steering_flags = _together(
    param_flag,
    log_flags,
    gap_flag,
    click.option(
        "--abs-gap", type=float, help="The absolute gap that counts too.  [default: only for an objective near 0]"
    ),
    recover_flag,
)
race_flags = _together(
    click.option("--tree-cuts", is_flag=True, help="Also separate running intersection cuts in the solver's tree."),
    click.option("--methods", metavar="NAMES", help="Race only these methods: a comma list of their reported names."),
    click.option("--skip-methods", metavar="NAMES", help="Race all but these methods."),
    click.option("--opportunistic", is_flag=True, help="End at the first proof. A little faster, but runs may differ."),
)
batch_flags = _together(
    click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Files to work on at a time."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the batch on this Dask cluster."),
    click.option(
        "--results",
        metavar="FILE",
        help="The batch's journal.  [default: rml-results.jsonl in the output folder, or here]",
    ),
    click.option("--redo", is_flag=True, help="Do not skip what the journal lists as finished."),
)


def _names(text: str) -> list[str]:
    """A comma list, whose names may hold commas inside brackets."""
    return [name.strip() for name in re.split(r",(?![^\[(]*[\])])", text) if name.strip()]


def _assignments(flag: str, texts: tuple[str, ...]) -> dict[str, list[float]]:
    found = {}
    for text in texts:
        name, _, values = text.rpartition("=")
        try:
            found[name] = [float(value) for value in values.split(",")]
        except ValueError:
            name = ""
        if not name:
            raise InputError(f'{flag} got "{text}". Write a name, = and numbers with decimal points.')
    return found


def options_from(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that the user gave, as keywords of the API."""
    given = {
        name: value
        for name, value in flags.items()
        if value is not None and value != () and (value is not False or name == "agree")
    }
    if given.pop("no_presolve", False):
        given["presolve"] = False
    for name in given.keys() & {"order", "partition_only", "strategies"}:
        given[name] = _names(given[name])
    if "editable_only" in given:
        given["editable"] = _names(given.pop("editable_only"))
    if "params" in given:
        pairs = [text.partition("=") for text in given["params"]]
        if odd := [name for name, sign, _ in pairs if not (name and sign)]:
            raise InputError(f'--param got "{odd[0]}". Write NAME=VALUE.')
        given["params"] = {name.strip(): value.strip() for name, _, value in pairs}
    if "breakpoints" in given:
        given["breakpoints"] = _assignments("--breakpoints", given["breakpoints"])
    if "multilinear" in given:
        settings = _assignments(
            "--multilinear", tuple(part for text in given["multilinear"] for part in text.split(","))
        )
        given["multilinear"] = {name.replace("-", "_"): values[0] for name, values in settings.items()}
    return given
