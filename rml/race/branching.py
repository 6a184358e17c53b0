"""A search on boxes as part of a race: its points and bounds go to the board, and the best point is its cutoff."""

from collections.abc import Callable, Iterator

from rml.model import Array, Model
from rml.race.board import Board
from rml.search.boxes.search import Bounds, Search, Step
from rml.search.local.polish import polisher_of


def branched(
    model: Model, bounds: Bounds, board: Board, polish: Callable[[Array], Array | None] | None = None
) -> Iterator[Step]:
    """A better point is polished at once, and the search's own starts ever more rarely."""
    clock, sign = board.job.clock, board.job.model.sign
    polish = polish or (lambda x: polisher_of(board.job.model).polish(x, clock))
    search, offers, due = Search(model, bounds, board.cutoff), 0, 0.0
    for step in search.steps():
        before = board.value
        better = next((x for x in step.points if board.offer(x) and board.value < before), None)
        board.raise_bound(sign * min(step.bound, board.value))
        offers += bool(step.starts)
        if step.starts and offers >= due and not board.closed():
            due = 1.5 * offers
            for start in step.starts:
                board.offer(polish(start))
        if better is not None and not board.closed():
            board.offer(polish(better))
        yield step
        clock.spend(step.work)
        search.cutoff = board.cutoff
