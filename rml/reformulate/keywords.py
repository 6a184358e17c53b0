"""Which options each function takes. The types serve editors and type checkers, and the check at run time too."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict

from rml.base import vocabulary
from rml.base.errors import InputError
from rml.cuts.partition import MultilinearOptions
from rml.formats.text import PathLike
from rml.grouping.triples import Product
from rml.reformulate.options import Strategy, flag_of
from rml.reformulate.reports import Progress


class _Run(TypedDict, total=False):
    presolve: bool
    mip_solver: vocabulary.RunningSolver
    time_limit: float | None
    threads: int | None
    seed: int
    env: Any
    on_interrupt: vocabulary.OnInterrupt


class _Gap(TypedDict, total=False):
    gap: float
    abs_gap: float | None


class _Steering(TypedDict, total=False):
    params: Mapping[str, Any]
    log: bool
    log_file: PathLike | None


class _Race(TypedDict, total=False):
    methods: str | Sequence[str] | None
    skip_methods: str | Sequence[str]
    opportunistic: bool


class _WriteMip(TypedDict, total=False):
    write_mip: PathLike | None


class TightenKeywords(_Run, _Gap):
    pass


class FrontierKeywords(_Run, total=False):
    minlin_method: vocabulary.MinLinMethod
    best_bound_method: vocabulary.BestBoundMethod
    pin: Sequence[Product]
    forbid: Sequence[Product]


class _Grouping(FrontierKeywords, total=False):
    max_size: int | None
    order: Sequence[str] | int
    solver: vocabulary.SolverName


class GroupKeywords(_Grouping, _Steering, _WriteMip):
    pass


class _Formulating(_Grouping, _Gap, total=False):
    grouping: str | None
    strengthen: str | Sequence[str] | None
    max_columns: int
    max_cuts: int
    cut_rounds: int
    keep_slack: bool
    multilinear: MultilinearOptions | Mapping[str, float]
    partitions: int | None
    partition_only: Sequence[str]
    breakpoints: Mapping[str, Sequence[float]]
    encoding: vocabulary.Encoding
    agree: bool | None
    form: vocabulary.FormName
    keep_integers: bool
    tighten: bool


class CompareKeywords(_Formulating, _Steering):
    pass


class _OneRecipe(_Formulating, total=False):
    strategy: vocabulary.StrategyName | Strategy


class InspectKeywords(_OneRecipe, _Race):
    pass


class LinearizeKeywords(InspectKeywords, _WriteMip, total=False):
    editable: bool | Sequence[Any]


class BoundKeywords(_OneRecipe, _Steering, _WriteMip, total=False):
    recover: vocabulary.Recovery | None


class ExplainKeywords(_OneRecipe, _Steering, _Race, total=False):
    recover: vocabulary.Recovery | None
    tree_cuts: bool


class SolveKeywords(ExplainKeywords, total=False):
    callback: Callable[[Progress], object] | None


KEYWORDS = {
    "solve": SolveKeywords.__optional_keys__,
    "linearize": LinearizeKeywords.__optional_keys__,
    "bound": BoundKeywords.__optional_keys__,
    "group": GroupKeywords.__optional_keys__,
    "compare": CompareKeywords.__optional_keys__,
    "frontier": FrontierKeywords.__optional_keys__,
    "inspect": InspectKeywords.__optional_keys__,
    "explain": ExplainKeywords.__optional_keys__,
    "tighten": TightenKeywords.__optional_keys__,
}


def check_keywords(function: str, given: Mapping[str, Any]) -> None:
    """Refuse an option that only other functions use. `Options.of` refuses one that none has."""
    for name in (name for name, value in given.items() if value is not None and name not in KEYWORDS[function]):
        if takers := [other for other, own in KEYWORDS.items() if name in own]:
            raise InputError(
                f"{function} has no use for {name} ({flag_of(name)}). Drop it, or pass it to {' or '.join(takers[:3])}."
            )
