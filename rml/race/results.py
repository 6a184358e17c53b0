"""A result from the ledger: its status, its point, and notes on the claims that did not count."""

import math
from typing import Any

from rml.base import numerics
from rml.base.vocabulary import Status
from rml.model.poles import pole_notes
from rml.race.findings import Account
from rml.race.ledger import Ledger
from rml.reformulate.reports import Report, Result
from rml.reformulate.risk import has_dropped_terms
from rml.reformulate.solution_map import checked
from rml.search.local.tidy import tidied

_DROPPED_NOTE = f"solvers drop a coefficient under {numerics.DROPPED:g}, though one such term here can grow large"


def result_of(ledger: Ledger, fallback: Report, **more: Any) -> Result:
    """It has the report of the method that gave the bound, or else the fallback."""
    job, verdict, written = ledger.job, ledger.verdict, ledger.job.presolved.original
    false = [claim for claim in ledger.claims if ledger.disproves(claim.value)]
    credited = (ledger.leader, *(claim.author for claim in false), *ledger.accounts)
    account = next((ledger.accounts[a] for a in credited if a in ledger.accounts), Account("", fallback, "rml"))
    notes = [
        f"{who or 'A relaxation'} reached a conclusion that a checked solution disproves, so those bounds were dropped"
        for who in dict.fromkeys(_solver_of(claim.solver) or claim.author for claim in false)
    ]
    if verdict or ledger.closed():
        status, more["proved_by"] = verdict or Status.OPTIMAL, _solver_of(ledger.witness) or "rml"
        if not verdict and ledger.needs_absolute_gap():
            gap = f"{ledger.absolute_gap:.3g}"
            notes.append(f"it is optimal within the absolute gap of {gap} (--abs-gap), and not within --gap")
    else:
        is_cut_short = job.clock.expired or ledger.limit_reached
        status = Status.INTERRUPTED if job.clock.interrupted else Status.TIME_LIMIT if is_cut_short else Status.UNPROVED
        notes += _doubts(ledger)
    if ledger.point is not None and not verdict:
        point = checked(written, tidied(written, ledger.point.x))
        more |= {"objective": point.objective, "solution": point.solution, "max_violation": point.max_violation}
    if math.isfinite(ledger.bound) and not verdict:
        more["bound"] = written.sign * min(ledger.bound, written.sign * more.get("objective", ledger.objective))
    bounds = next((a.tightened_bounds for a in ledger.accounts.values() if a.tightened_bounds and not verdict), None)
    return Result.of(
        account.report,
        status=status,
        solver=account.solver,
        seconds=job.clock.elapsed,
        notes=(*account.report.notes, *notes),
        tightened_bounds=bounds,
        **more,
    )


def _doubts(ledger: Ledger) -> list[str]:
    """What solvers have claimed, and why it does not count."""
    claims = [] if ledger.point else [claim for claim in ledger.claims if claim.value == math.inf and claim.solver]
    doubts = [
        f"{solver} says that the model is infeasible, but on these numbers no second route confirms it"
        for solver in dict.fromkeys(_solver_of(claim.solver) for claim in claims)
    ]
    causes = pole_notes(ledger.model) + ([_DROPPED_NOTE] if has_dropped_terms(ledger.model) else [])
    return doubts + [f"{cause}, and no solver's bound counts" for cause in causes]


def _solver_of(witness: str) -> str:
    return witness.partition(" ")[0]
