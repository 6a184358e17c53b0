"""The commands. Each imports the library only once it runs, so that --help and usage errors are instant."""

import gc
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import click

import rml
from rml.base.errors import InputError, RmlError, SolverError
from rml.cli import ampl, batches, flags, text
from rml.cli.console import Console, open_closed_streams, tell
from rml.cli.help import Group

_MODELS = click.argument("models", nargs=-1, required=True, metavar="MODEL...")


class _Run:
    """One command's flags, sorted into how to print, how to batch, and the API's options."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._start = time.monotonic()
        self.console = Console(given.pop("as_json"), given.pop("verbose"), given.pop("quiet"), bool(given.get("log")))
        self.batch = {name: given.pop(name, None) for name in batches.BATCH_FLAGS}
        self.options = flags.options_from(given)
        if context := click.get_current_context(silent=True):
            context.call_on_close(self._fail_if_unprinted)

    def _fail_if_unprinted(self) -> None:
        if self.console.exit_status:
            sys.exit(self.console.exit_status)

    def remaining(self) -> dict[str, Any]:
        """The options for a single model, with the time that loading took off the limit."""
        options = dict(self.options)
        for name in options.keys() & {"triples", "start"}:
            options[name] = rml.TripleSet.load(options[name])
        if options.get("time_limit", 0) > 0:
            options["time_limit"] = max(options["time_limit"] - (time.monotonic() - self._start) - 0.1, 0.0)
        return options

    def show(self, report: dict[str, Any]) -> None:
        report |= {"seconds": time.monotonic() - self._start} if "seconds" in report else {}
        self.console.result(report, text.report_text(report, self.console.verbose))

    def one_or_many(self, command: str, models: tuple[str, ...], output: str | None, suffix: str) -> None:
        from rml.batch.tasks import check_output, run_command, written_by

        if batches.is_batch(models, output, self.batch):
            results = batches.reports(command, models, self.options, output, suffix, self.batch)
            sys.exit(batches.exit_status(batches.show(self.console, results, len(models))))
        beside = map(self.options.get, ("log_file", "write_mip"))
        _keep_inputs([*models, self.options.get("triples")], *beside, *written_by(command, output), are_models=True)
        check_output(command, output)
        if command == "solve" or self.options.keys() & {"hints", "probe"}:
            _fork_a_worker()
        with self.console.working():
            live = {"callback": self.console.show_progress} if command == "solve" else {}
            report = run_command(command, models[0], self.remaining() | live, output)
        self.show(report)


@click.group(cls=Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(rml.__version__, "--version", "-v", prog_name="rml")
def cli() -> None:
    """Reformulate polynomial optimization models for Gurobi, SCIP and HiGHS.

    MODEL is a .lp, .mps, .pip, .opb, .nl or .dat file, compressed or not. Start with: rml solve MODEL

    AMPL, JuMP and Pyomo call it as a solver: rml STUB -AMPL
    """


@cli.command(short_help="Write the reformulation, with its map file.")
@_MODELS
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="The .lp, .mps, .pip, .nl or .qubo file to write; for a batch, a folder.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["lp", "mps", "pip", "nl", "qubo", "lp.gz", "mps.gz", "pip.gz"]),
    default="lp",
    help="The format of a batch's files.",
)
@click.option("--hints", is_flag=True, help="Also write a start and settings for the solver, and print its command.")
@click.option(
    "--probe", type=float, metavar="S", help="Let the solver try formulations for S seconds, and write the best."
)
@click.option("--editable", is_flag=True, help="Keep every variable, row and feasible point, so that you may edit OUT.")
@click.option("--editable-only", metavar="NAMES", help="The same, if only these rows and variables will change.")
@flags.pipeline_flags
@flags.write_mip_flag
@flags.batch_flags
@flags.output_flags
def linearize(models: tuple[str, ...], output: str, kind: str, **given: Any) -> None:
    """Write the reformulation, and OUT.rml.json to map solutions back."""
    from rml.formats.text import extension

    if (kind == "qubo" or extension(output) == ".qubo") and given["form"] is None:
        given["form"] = "qubo"
    _Run(given).one_or_many("linearize", models, output, f".{kind}")


@cli.command(short_help="Solve a model, and check the answer.")
@_MODELS
@click.option("-o", "--output", metavar="X.sol", help="Write the solution; for a batch, a folder.")
@flags.pipeline_flags
@flags.steering_flags
@flags.race_flags
@flags.batch_flags
@flags.output_flags
def solve(models: tuple[str, ...], output: str | None, **given: Any) -> None:
    """Reformulate, solve, map back and verify. Ctrl-C ends it with the best result so far."""
    _Run(given).one_or_many("solve", models, output, ".sol")


@cli.command()
@click.argument("model")
@click.option("--plot", metavar="FILE", help="Draw the bound by cut round.")
@flags.pipeline_flags
@flags.write_mip_flag
@flags.steering_flags
@flags.output_flags
def bound(model: str, plot: str | None, **given: Any) -> None:
    """Solve the relaxation: an LP, or a MILP with --partitions."""
    run, bound_of = _Run(given), rml.bound
    _keep_inputs([model, run.options.get("triples")], plot)
    with run.console.working():
        result = bound_of(model, **run.remaining())
        if plot:
            _save(rml.plots.cut_rounds(result), plot)
    run.show(result.as_dict())


@cli.command(short_help="Choose a triple set, and say why it has each triple.")
@click.argument("model")
@click.option("-o", "--output", metavar="SET.json", help="Save the set, for --triples, --start or compare.")
@click.option("--plot", metavar="FILE", help="Draw it.")
@click.option("--start", metavar="SET.json", help="A saved set from which MinLin or best bound sets out.")
@flags.grouping_flags
@flags.write_mip_flag
@flags.param_flag
@flags.log_flags
@flags.run_flags
@flags.output_flags
def group(model: str, output: str | None, plot: str | None, **given: Any) -> None:
    """Split the products, as they stand, into pairs; by default with MinLin. --param and --log are for its MIP."""
    run = _Run(given)
    _keep_inputs([model], output, plot)
    with run.console.working():
        triples = rml.group(model, **run.remaining())
    if output:
        triples.save(output)
    facts = {key: getattr(triples, key) for key in ("strategy", "size", "size_lower_bound", "bound")}
    report = facts | {"bound_proved_best": triples.bound_proved_best, "rows": triples.table().to_dict("records")}
    run.console.result(report, text.triples_text(report, run.console.verbose))
    if plot:
        _save(rml.plots.grouping(triples), plot)


@cli.command(short_help="Show a model's structure, and what auto would do.")
@click.argument("model")
@flags.solver_flag
@flags.run_flags
@flags.output_flags
def inspect(model: str, **given: Any) -> None:
    """Degrees, sharing, width, unbounded factors, and what auto would do."""
    run = _Run(given)
    with run.console.working():
        report = rml.inspect(model, **run.options).as_dict()
    run.console.result(report, text.inspection_text(report))


@cli.command(short_help="Name the rows and bounds that make a model infeasible.")
@click.argument("model")
@flags.solver_flag
@flags.run_flags
@flags.output_flags
def explain(model: str, **given: Any) -> None:
    """An irreducible set of rows and bounds that cannot all hold. At the time limit, the smallest set so far."""
    run, explain_model = _Run(given), rml.explain
    with run.console.working():
        report = explain_model(model, **run.remaining()).as_dict()
    run.console.result(report, text.explanation_text(report))


def _solve_for_ampl(stub: str, words: list[str]) -> None:
    from rml.formats.text import write_files

    model, solution = ampl.stub_files(stub)
    try:
        given = solve.make_context("rml_options", [*ampl.flags_from(words, solve), "--", model]).params
    except click.UsageError as error:
        raise InputError(f"rml_options: {error.format_message()}") from None
    run = _Run({name: value for name, value in given.items() if name not in ("models", "output")})
    try:
        with run.console.working():
            report = rml.solve(model, **run.remaining()).as_dict()
    except SolverError as error:
        report = {"status": "error", "error": str(error)}
    message, content = ampl.sol_text(model, report, rml.__version__)
    write_files({solution: content})
    run.console.result(report, message)


@cli.command(short_help="Map a solver's solution back to the original variables.")
@click.argument("map_file", metavar="MAP")
@click.argument("solution", metavar="SOL")
@click.option("-o", "--output", metavar="X.sol", help="Write the solution in the original variables.")
@flags.choice_flag(
    "--recover",
    "From a piecewise relaxation's solution, seek a feasible point.  [alone: active]",
    is_flag=False,
    flag_value="active",
)
@click.option("--time-limit", type=float, metavar="S", help="Seconds for --recover.")
@flags.output_flags
def postsolve(map_file: str, solution: str, output: str | None, **given: Any) -> None:
    """Map a solution file of Gurobi, SCIP, HiGHS or any AMPL solver back to the original variables."""
    from rml.formats.keeping import MAP_SUFFIX
    from rml.formats.solutions import solution_text
    from rml.formats.text import write_files

    run = _Run(given)
    _keep_inputs([map_file, solution, map_file.removesuffix(MAP_SUFFIX)], output)
    with run.console.working():
        point = rml.postsolve(map_file, solution, **run.remaining())
    if output:
        write_files({output: solution_text(point.solution, point.objective)})
    run.show(point.as_dict() | ({"output": output} if output else {}))


@cli.command()
@_MODELS
@click.option(
    "--strategies",
    metavar="LIST",
    help="A comma list of strategies, patterns and saved sets, such as seq,S23,own.json,greedy+term-hull,"
    "seq+partitions=2; also auto, squares and as-written.  [default: seq,greedy,minlin,best-bound,full,signed]",
)
@click.option("--solve", is_flag=True, help="Also give each formulation to the solver, with no start or hint.")
@click.option("--frontier", is_flag=True, help="For one model: the best bound by size, from MinLin to Full.")
@click.option("--budgets", metavar="LIST", help="The frontier at these numbers of triples.")
@click.option("--within", type=float, metavar="SHARE", help="The smallest set within this share of Full's bound.")
@click.option("-o", "--csv", "csv_file", metavar="FILE", help="Also write the table as CSV.")
@click.option("--plot", metavar="FILE", help="Also draw it.")
@flags.max_size_flag
@flags.search_flags
@flags.strengthen_flag
@flags.partitions_flag
@flags.form_flag
@flags.solver_flag
@flags.param_flag
@flags.gap_flag
@flags.run_flags
@flags.batch_flags
@flags.output_flags
def compare(models: tuple[str, ...], frontier: bool, csv_file: str | None, plot: str | None, **given: Any) -> None:
    """Size, LP bound, gap to Full and time, by strategy; with --solve also the solver's work."""
    from rml.cli import comparing
    from rml.formats.text import write_files

    run, status = _Run(given), 0
    sets = [name for name in run.options.get("strategies", ()) if os.path.isfile(name)]
    _keep_inputs([*models, *sets], csv_file, plot, run.batch["results"])
    _check_image(plot)
    if frontier or run.options.keys() & {"budgets", "within"}:
        rows, draw = comparing.frontier(models, run.remaining(), run.console)
    elif batches.is_batch(models, None, run.batch):
        rows, draw, status = comparing.many(models, run.options, run.batch, run.console)
    else:
        rows, draw = comparing.one(models[0], run.remaining(), run.console)
    if rows and csv_file:
        write_files({csv_file: [text.csv_text(rows)]})
    if rows and plot:
        _save(draw(), plot)
    sys.exit(status)


@cli.command()
@click.argument("family", type=click.Choice(["mult", "vision", "autocorr", "bao", "mdgp"], case_sensitive=False))
@click.option("-o", "--output", required=True, metavar="OUT.pip", help="The file to write.")
@click.option("-n", "--variables", type=int, help="mult, autocorr, bao.  [default: 20, 20, 10]")
@click.option("-d", "--degree", type=int, help="mult, bao.  [default: 3]")
@click.option("-m", "--monomials", type=int, help="mult.  [default: 50]")
@click.option("--height", type=int, help="vision.  [default: 10]")
@click.option("--width", type=int, help="vision.  [default: 10]")
@click.option("--noise", type=float, help="vision: the share of flipped pixels.  [default: 0.05]")
@click.option("--window", type=int, help="autocorr.  [default: 5]")
@click.option("--rows", type=int, help="bao.  [default: 2]")
@click.option("--density", type=float, help="bao: the share of all possible products.  [default: 0.5]")
@click.option("--powers", is_flag=True, help="bao: polynomial instead of multilinear.")
@click.option("--binding", is_flag=True, help="bao: rows that cut through the box.")
@click.option("--binary", is_flag=True, help="mult, bao: binary variables.")
@click.option("--atoms", type=int, help="mdgp.  [default: 5]")
@click.option("--cutoff", type=float, help="mdgp: the longest known distance.  [default: 4]")
@click.option(
    "--box", type=click.Choice(["positive", "mixed"]), help="Continuous variables on random asymmetric intervals."
)
@click.option("--seed", type=click.IntRange(0), help="[default: 0]")
@flags.output_flags
def generate(family: str, output: str, **given: Any) -> None:
    """Write a seeded model of one of the papers' families."""
    run = _Run(given)
    model = rml.generate(family, **run.options)
    rml.write(model, output)
    variables, rows, products = model.num_variables, model.num_rows, len(model.products)
    report = {"output": output, "variables": variables, "constraints": rows, "products": products}
    run.console.result(report, f"{output}: {variables} variables, {rows} rows, {products} products")


def _fork_a_worker() -> None:
    """The library is loaded by now, and a fresh worker would load it all again."""
    from rml.race import forking, serving, worker

    owns_the_process = click.get_current_context().obj
    if owns_the_process and forking.is_safe():
        with suppress(OSError):  # the race then starts one of its own, or does without
            worker.start_ahead(forking.Fork(serving.serve))


def _keep_inputs(inputs: Iterable[str | None], *outputs: str | None, are_models: bool = False) -> None:
    """No output replaces an input, and only a model may replace a model."""
    from rml.formats.companions import model_files
    from rml.formats.keeping import keep_inputs, keep_models

    keep_inputs([file for path in inputs for file in model_files(path or "")], filter(None, outputs))
    if not are_models:
        keep_models(outputs)


def _check_image(path: str | None) -> None:
    from rml.formats.text import extension

    if path and extension(path) not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: its extension names no image format. Use .png, .svg or .pdf.")


def _save(figure: Any, path: str) -> None:
    import io

    from rml.formats.text import extension, write_files

    _check_image(path)
    image = io.BytesIO()
    figure.savefig(image, format=extension(path)[1:], dpi=150)
    write_files({path: image.getvalue()})


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when the command did its job, 2 for bad input or usage, and 1 for other failures."""
    if arguments is None:  # the process is rml's own
        open_closed_streams()
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # rml's matrices are small, and threads cost start-up time
        gc.set_threshold(200_000, 50)  # a large model is millions of objects, and none of them in a cycle
    try:
        words = sys.argv[1:] if arguments is None else arguments
        if words == ["-="]:
            click.echo(ampl.option_list(solve))
            sys.exit(0)
        if "-AMPL" in words[:2] and len(words) > 1:
            stub, *options = (word for word in words if word != "-AMPL")
            _solve_for_ampl(stub, options)
            sys.exit(0)
        # Alone, -v asks for the version, as AMPL's callers expect. Before a command it belongs to that.
        is_verbose = len(words) > 1 and words[0] in ("-v", "--verbose")
        cli.main([words[1], words[0], *words[2:]] if is_verbose else arguments, prog_name="rml", obj=arguments is None)
    except RmlError as error:
        tell(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        tell("rml ran out of memory. Try --strategy greedy --strengthen none, or a larger machine.")
        sys.exit(1)
    finally:
        if arguments is None:
            gc.freeze()  # the process ends here, and a last collection would take as long as a small job
