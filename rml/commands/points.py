"""A good point, for a command that runs no race of its own."""

from dataclasses import replace

from rml.commands.portfolio import entries_for
from rml.race.board import Board
from rml.race.race import Race
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose

_SEARCHES = ("annealing", "regions")
_WORK = 1.0


def search_for_a_point(job: Job, board: Board) -> None:
    """The searches of `solve` race for a short while, and post what they find."""
    options = Options(seed=job.options.seed, threads=1, gap=job.options.gap, methods=_SEARCHES)
    own = replace(
        job, options=options, triples=None, log_folder=None, purpose=Purpose.HINTS, clock=job.clock.share(0.5)
    )
    Race(own, found := Board(own), entries_for(Purpose.HINTS, options), _WORK).run()
    if found.point:
        board.offer(found.x)
