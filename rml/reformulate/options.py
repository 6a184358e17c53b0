"""Every option and its default, in one place. The command line's flags have the same names, with hyphens."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from rml.base.errors import InputError
from rml.base.vocabulary import CHOICES, STRENGTHENINGS, Form
from rml.cuts.partition import MultilinearOptions
from rml.formats.text import PathLike
from rml.grouping import SEARCHES
from rml.grouping.patterns import parse_patterns
from rml.grouping.triples import Product, TripleSet
from rml.model import Model
from rml.reformulate.reports import Progress
from rml.solvers.records import FOR_LINEAR, SOLVERS, Solver, record

Strategy = Callable[[Model], TripleSet]
"""The user's own."""

ONLY_FOR = {
    "max_size": ("best-bound",),
    "order": ("seq",),
    "minlin_method": SEARCHES,
    "best_bound_method": ("best-bound",),
    "write_mip": SEARCHES,
}
"""The options that only some strategies take."""
_WHOLE_FROM = dict.fromkeys(("max_size", "seed", "max_columns", "max_cuts", "cut_rounds"), 0)
_WHOLE_FROM |= {"partitions": 1, "threads": 1}


@dataclass(frozen=True)
class Options:
    """The keywords of `solve`, `linearize`, `bound` and the other calls. Each function takes those that it uses."""

    strategy: str = "auto"
    """How products are split: signed, seq, greedy, minlin, best-bound, full, or your own function."""
    max_size: int | None = None
    """Best bound's budget of triples. By default it is MinLin's size."""
    order: Sequence[str] | int = ()
    """Seq's variable order, by name; the others follow in the model's order. Or the order of the sums of squares."""
    minlin_method: str = "search"
    """How MinLin works: "search" reduces and anneals before its MIP, "plain" solves only the MIP, and "fpt" takes
    cubics without a MIP solver."""
    best_bound_method: str = "search"
    """How best bound works: "search" exchanges triples before its MIP, and "plain" solves only the MIP."""
    write_mip: PathLike | None = None
    """Also write the MIP of MinLin or best bound to this file."""
    pin: Sequence[Product] = ()
    """Products that the triple set must make."""
    forbid: Sequence[Product] = ()
    """Products that the triple set must do without."""
    grouping: str | None = None
    """Patterns such as (ab)cd for the monomials of their degree; or S222, S~222, S32, S23, whole or auto."""
    strengthen: str | Sequence[str] | None = None
    """The hulls, cuts and rows to add: "auto", "none", or families such as "term-hull". The default is "auto", and
    "none" if you name a strategy or a grouping."""
    max_columns: int = 50_000
    """The tree hull's budget of multipliers."""
    max_cuts: int = 200_000
    """The most cuts that the LP holds at a time."""
    cut_rounds: int = 500
    """The most rounds of cuts."""
    tree_cuts: bool = False
    """Separate running intersection cuts inside the tree of SCIP or Gurobi too."""
    keep_slack: bool = False
    """Export all rows: both sides of each product, and the hull rows and cuts that are slack at the LP's optimum."""
    multilinear: MultilinearOptions | Mapping[str, float] = field(default_factory=MultilinearOptions)
    """The settings of the envelope cuts, by name."""
    partitions: int | None = None
    """Intervals per variable of a piecewise relaxation, whose rows strengthen the form miqcp."""
    partition_only: Sequence[str] = ()
    """The variables to partition. By default all factors that are not binary."""
    breakpoints: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Breakpoints by variable name, in place of uniform ones."""
    encoding: str = "unary"
    """How a partition chooses its interval: "unary" has a binary for each, and "log" logarithmically many."""
    agree: bool | None = None
    """Make the grids of a piecewise relaxation agree on the variables that they share. It is on by default, unless
    you name a strategy or a grouping."""
    recover: str | None = None
    """After a piecewise relaxation, seek a feasible point on the edges of the "active" cell of its grids, of "any"
    cell, or of cells in which the "auxiliary" products are partitioned too."""
    form: Form = Form.AUTO
    """What the solver gets. "auto", "miqcp", "milp" and "qubo" keep the optimum, unless the report's `exact` is
    false. "relaxation" gives only a bound, and "native" is the model as written."""
    keep_integers: bool = False
    """Keep the integer variables integer in a relaxation without partitions, which is otherwise an LP."""
    tighten: bool = False
    """First tighten the bounds by optimisation, around a known solution. It keeps the optimum."""
    presolve: bool = True
    """False takes the monomials and bounds as they stand."""
    editable: bool | Sequence[Any] = False
    """Keep every variable, row and feasible point, for edits. Or a list of the rows and variables to edit."""
    solver: str = field(default_factory=lambda: os.environ.get("RML_SOLVER", "").strip().lower() or "auto")
    """The solver that gets the result. For cplex, xpress and copt, rml only exports."""
    mip_solver: str = FOR_LINEAR.name
    """The solver of rml's own LPs and MIPs."""
    time_limit: float | None = None
    """Seconds for the whole job."""
    gap: float = 1e-4
    """The relative gap at which a solution counts as optimal."""
    abs_gap: float | None = None
    """The absolute gap at which a solution counts as optimal. By default only an objective near 0 has one."""
    threads: int | None = None
    """The number of cores to use. By default, all that the process may use."""
    methods: str | Sequence[str] | None = None
    """Only these methods race. They go by their reported names, in a list or with commas."""
    skip_methods: str | Sequence[str] = ()
    """These methods do not race."""
    opportunistic: bool = False
    """End at the first proof and share findings at once. It is a little faster, but runs may differ."""
    seed: int = 0
    """The seed of rml's searches and of the solver."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """Parameters of the solver that gets the result, by its own names."""
    log: bool = False
    """Show the solver's log on standard error."""
    log_file: PathLike | None = None
    """Add the solver's log to this file."""
    env: Any = None
    """Your own Gurobi environment. It makes Gurobi the automatic solver, and its settings are the defaults."""
    callback: Callable[[Progress], object] | None = None
    """It gets the progress of a solve, in the calling thread. If it returns True, the solve stops."""
    on_interrupt: str = "return"
    """Ctrl-C makes the call "return" what it has, or "raise" KeyboardInterrupt, which ends a whole loop of calls."""

    def __getstate__(self) -> dict[str, Any]:
        """The environment and the callback stay in the user's process."""
        return vars(self) | {"env": None, "callback": None}

    @staticmethod
    def of(**given: Any) -> "Options":
        known = [option.name for option in fields(Options)]
        for name in given.keys() - set(known):
            hint = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, 1))
            raise InputError(f"there is no option {name}.{hint or ' See docs/python.md for the list.'}")
        return Options(**given)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (*choices, getattr(Options, name, "auto")):
                source = " (or RML_SOLVER)" if name == "solver" else ""
                raise InputError(
                    f'{flag_of(name)}{source} is "{getattr(self, name)}". Choose one of {", ".join(choices)}.'
                )
        for name, least in _WHOLE_FROM.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and least <= int(value) < 2**31 - 1):
                raise InputError(f"{flag_of(name)} is {value!r}. Give a whole number from {least} to two billion.")
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise InputError(f"--time-limit is {self.time_limit!r}. Give a number of seconds, 0 or more.")
        if not (isinstance(self.gap, Real) and 0 <= self.gap < math.inf):
            raise InputError(f"--gap is {self.gap!r}. Give a number of 0 or more, such as 0.001 for 0.1%.")
        if self.abs_gap is not None and not (isinstance(self.abs_gap, Real) and 0 <= self.abs_gap < math.inf):
            raise InputError(f"--abs-gap is {self.abs_gap!r}. Give a number of 0 or more, in the objective's units.")
        for name in ("order", "pin", "forbid"):
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, (getattr(self, name),))
        for name in ("editable", "partition_only"):
            if not isinstance(getattr(self, name), bool | list | tuple):
                object.__setattr__(self, name, (getattr(self, name),))
        if not isinstance(self.order, Sequence | Integral):
            if not isinstance(self.order, Iterable):
                raise InputError(f"--order is {self.order!r}. Give names of variables, or a whole number.")
            order = self.order.values() if isinstance(self.order, Mapping) else self.order
            object.__setattr__(self, "order", tuple(order))
        if self.grouping is not None:
            parse_patterns(self.grouping)
        object.__setattr__(self, "form", Form(self.form))
        object.__setattr__(self, "multilinear", self.multilinear_options)
        if unknown := set(self.strengthenings or ()) - set(STRENGTHENINGS):
            raise InputError(
                f'--strengthen has "{min(unknown)}". Give auto, none, or a comma list of {", ".join(STRENGTHENINGS)}.'
            )
        if not isinstance(self.params, Mapping) or not all(isinstance(name, str) for name in self.params):
            raise InputError(f"params is {self.params!r}. Give a dictionary from the solver's names to values.")
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback is {self.callback!r}. Give a function of one argument.")
        if self.env is not None and type(self.env).__module__.partition(".")[0] != "gurobipy":
            raise InputError(f"env is a {type(self.env).__name__}. Give a gurobipy.Env.")
        if self.env is not None and self.solver == "auto":
            object.__setattr__(self, "solver", next(name for name, own in SOLVERS.items() if own.takes_env))
        self._check_combinations()

    def _check_combinations(self) -> None:
        if self.squares_order is not None and (self.squares_order < 1 or "squares" not in (self.strengthenings or ())):
            raise InputError(f"--order is {self.squares_order}. Give 1 or more, together with --strengthen squares.")
        for name, strategies in ONLY_FOR.items():
            used = self.variable_order if name == "order" else getattr(self, name) != getattr(Options, name)
            if used and self.strategy not in strategies:
                raise InputError(
                    f"{flag_of(name)} has no effect on the strategy {self.strategy}. Add --strategy {strategies[0]}."
                )
        if self.piecewise and self.form == Form.MILP:
            raise InputError(
                "a MILP with partitions is a relaxation, not an exact form. Use --form relaxation or miqcp."
            )
        if self.env is not None and not (self.target.takes_env or record(self.mip_solver).takes_env):
            raise InputError(f"env is for Gurobi, and the solver is {self.solver}. Drop one of them.")
        if self.form == Form.QUBO and (self.strengthenings or self.grouping or self.piecewise):
            raise InputError(
                "a QUBO has no rows to strengthen, and only pairs. Drop --strengthen, --grouping and --partitions."
            )
        if self.form == Form.NATIVE and (self.names_grouping or self.strengthenings or self.piecewise):
            raise InputError("--form native is the model as written. Drop it, or what groups and strengthens products.")
        if self.tree_cuts and not self.target.takes_cuts:
            raise InputError(
                f"{self.target.title} takes no cuts inside its tree. Drop --tree-cuts, or use --solver scip or gurobi."
            )
        if self.is_editable and (self.tighten or self.form == Form.QUBO):
            raise InputError("--tighten and a QUBO rest on every row as it stands. Drop them, or --editable.")
        if self.partition_only and not self.partitions:
            raise InputError("--partition-only says which variables get --partitions. Add --partitions N.")

    def for_strategy(self, strategy: str) -> "Options":
        """Without the options that are for other strategies."""
        unused = {name: getattr(Options, name) for name, takers in ONLY_FOR.items() if strategy not in takers}
        return replace(self, strategy=strategy, **unused)

    @property
    def is_editable(self) -> bool:
        return self.editable is not False

    @property
    def target(self) -> Solver:
        """The solver that a file is written for."""
        return record(self.solver)

    @property
    def squares_order(self) -> int | None:
        """A lone number is a variable's name only to Seq without squares."""
        if not isinstance(self.order, Sequence):
            return int(self.order)
        is_number = len(self.order) == 1 and str(self.order[0]).removeprefix("-").isdecimal()
        is_name = self.strategy == "seq" and "squares" not in (self.strengthenings or ())
        return int(self.order[0]) if is_number and not is_name else None

    @property
    def variable_order(self) -> Sequence[str]:
        return self.order if isinstance(self.order, Sequence) and self.squares_order is None else ()

    @property
    def piecewise(self) -> bool:
        return bool(self.partitions or self.breakpoints)

    @property
    def relaxes_piecewise(self) -> bool:
        """The piecewise rows stand in place of the products, and not beside them."""
        return self.piecewise and self.form != Form.MIQCP

    @property
    def names_grouping(self) -> bool:
        return self.strategy != "auto" or self.grouping is not None or bool(self.pin or self.forbid)

    @property
    def strengthenings(self) -> tuple[str, ...] | None:
        """The named families, or None for the automatic choice."""
        if self.strengthen is None:
            return () if self.names_grouping else None
        words = self.strengthen.split(",") if isinstance(self.strengthen, str) else self.strengthen
        names = tuple(dict.fromkeys(str(word).strip().lower() for word in words))
        return None if names == ("auto",) else () if names == ("none",) else names

    @property
    def multilinear_options(self) -> MultilinearOptions:
        if isinstance(self.multilinear, MultilinearOptions):
            return self.multilinear
        types = {name: type(default) for name, default in vars(MultilinearOptions()).items()}
        try:
            return MultilinearOptions(**{name: types[name](value) for name, value in self.multilinear.items()})
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(f"--multilinear takes numbers for {', '.join(types)}: {error}") from None


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
