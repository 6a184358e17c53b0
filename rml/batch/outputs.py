"""The names of a batch's outputs. Models of one name get numbered, and each keeps its file in later batches."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, count

from rml.batch.journal import Journal
from rml.formats.text import uncompressed


def outputs_of(models: Sequence[str], folder: str, suffix: str, journal: Journal) -> list[str]:
    stems = {model: uncompressed(model).stem for model in models}
    uses = Counter(stem.lower() for stem in stems.values())

    def file(stem: str) -> str:
        return os.path.join(folder, stem + suffix)

    earlier = {model: _earlier_stem(journal.names_written_for(model), stems[model], suffix) for model in models}
    chosen = {model: stem for model, stem in earlier.items() if stem and journal.is_from(file(stem), model)}
    taken = {stem.lower() for stem in chosen.values()}
    for model, stem in stems.items():
        if model not in chosen:
            numbered = (name for k in count(1) if (name := f"{stem}-{k}").lower() not in uses)
            wishes = chain([stem] if uses[stem.lower()] == 1 else [], numbered)
            chosen[model] = next(
                name for name in wishes if name.lower() not in taken and not journal.is_from_another(file(name), model)
            )
            taken.add(chosen[model].lower())
    return [file(chosen[model]) for model in models]


def _earlier_stem(names: list[str], stem: str, suffix: str) -> str | None:
    pattern = rf"{re.escape(stem)}(?:-\d+)?{re.escape(suffix)}"
    return next((name.removesuffix(suffix) for name in reversed(names) if re.fullmatch(pattern, name)), None)
