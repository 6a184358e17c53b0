"""What `compare` compares: a way to group, perhaps with a strengthening or partitions, under a name."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rml.base.errors import InputError
from rml.base.vocabulary import STRENGTHENINGS
from rml.formats.text import PathLike
from rml.grouping import STRATEGIES
from rml.grouping.patterns import CHOSEN, NAMED, WHOLE
from rml.grouping.triples import TripleSet
from rml.model.names import distinct_names
from rml.reformulate.options import Strategy

AS_WRITTEN, SQUARES = "as written", "squares"
_SET_SUFFIX = ".json"
_FOR_ALL = ("presolve", "tighten", "time_limit", "solver", "env", "log", "log_file", "write_mip")
"""The options that no candidate has to itself."""
_NUMBERS = ("partitions", "max_size", "max_columns", "max_cuts", "cut_rounds", "seed")


@dataclass(frozen=True)
class Candidate:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    own: TripleSet | Strategy | None = None
    """The user's set, or the function that makes it."""
    special: str = ""
    """AS_WRITTEN or SQUARES, which group nothing."""

    def identity(self) -> list[Any]:
        """For a batch's journal, which must notice that a saved set has changed."""
        return [self.name, self.options, self.own._text() if isinstance(self.own, TripleSet) else None]


Spec = str | PathLike | TripleSet | Strategy | Mapping[str, Any] | Candidate
"""A text such as "greedy+term-hull", a set, a function, or options such as {"strategy": f, "partitions": 2}."""
Specs = Spec | Iterable[Spec] | Mapping[str, Spec]


def candidates_of(specs: Specs) -> list[Candidate]:
    """A mapping gives them their names."""
    if isinstance(specs, Mapping):
        return [replace(candidate_of(spec), name=str(name)) for name, spec in specs.items()]
    if isinstance(specs, str):
        specs = specs.split(",")
    listed = list(specs) if isinstance(specs, Iterable) and not isinstance(specs, TripleSet) else [specs]
    once = [spec for k, spec in enumerate(listed) if not (isinstance(spec, str) and spec in listed[:k])]
    if not once:
        raise InputError("there is nothing to compare. Name at least one strategy.")
    found = list(map(candidate_of, once))
    return [replace(own, name=name) for own, name in zip(found, distinct_names([c.name for c in found]), strict=True)]


def candidate_of(spec: Any) -> Candidate:
    if isinstance(spec, Candidate):
        return spec
    if isinstance(spec, TripleSet):
        return Candidate(spec.strategy, own=spec)
    if isinstance(spec, os.PathLike):
        return Candidate(Path(spec).name.removesuffix(_SET_SUFFIX), own=TripleSet.load(spec))
    if isinstance(spec, str):
        return _from_text(spec.strip())
    if isinstance(spec, Mapping):
        options = dict(spec)
        base = options.pop("triples", None) or options.pop("strategy", None) or options.pop("grouping", "auto")
        return _with_options(candidate_of(base), options, [f"{key}={value}" for key, value in options.items()])
    if callable(spec):
        return Candidate(getattr(spec, "__name__", type(spec).__name__), own=spec)
    raise InputError(f"{spec!r} is no candidate. Give a strategy, a pattern, a triple set or a function.")


def _from_text(text: str) -> Candidate:
    path, suffix, rest = text.rpartition(_SET_SUFFIX)
    base, *words = (word.strip() for word in (rest if suffix else text).split("+"))
    options: dict[str, Any] = {}
    for word in words:
        key, _, value = word.lower().partition("=")
        if key in (*STRENGTHENINGS, "auto") and not value:
            options["strengthen"] = [*options.get("strengthen", ()), key]
        elif key.replace("-", "_") in _NUMBERS and value.isdecimal():
            options[key.replace("-", "_")] = int(value)
        else:
            raise InputError(
                f'"{word}" in the candidate {text} is unknown. After a +, give one of {", ".join(STRENGTHENINGS)}, or '
                "a number such as partitions=2 or max-size=90."
            )
    return _with_options(candidate_of(Path(path + suffix + base)) if suffix else _named(base), options, words)


def _named(word: str) -> Candidate:
    plain = word.lower()
    if plain in ("auto", *STRATEGIES):
        return Candidate(plain, {"strategy": plain})
    if plain.replace("-", " ") in (AS_WRITTEN, SQUARES):
        return Candidate(plain.replace("-", " "), special=plain.replace("-", " "))
    if plain in (*NAMED, WHOLE, CHOSEN) or "(" in plain or sorted(plain) == list("abcdefghijklm"[: max(len(plain), 2)]):
        return Candidate(word, {"grouping": word})
    raise InputError(
        f'--strategies has "{word}". Choose one of auto, {", ".join(STRATEGIES)}, squares and as-written, a pattern '
        f"such as S23, or a saved set's {_SET_SUFFIX} file."
    )


def _with_options(base: Candidate, options: dict[str, Any], words: list[str]) -> Candidate:
    if options and base.special:
        raise InputError(f'the candidate "{base.name}" groups nothing, so it takes no {words[0]}. Drop that.')
    if shared := options.keys() & set(_FOR_ALL):
        raise InputError(f"{min(shared)} is the same for all candidates. Pass it to compare itself.")
    return replace(base, name="+".join([base.name, *words]), options={**base.options, **options})
