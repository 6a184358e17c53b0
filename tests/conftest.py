import pytest
from hypothesis import HealthCheck, settings

from tests.support import no_crashes

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.register_profile(
    "thorough", deadline=None, max_examples=600, suppress_health_check=list(HealthCheck), database=None
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_solver_from_the_environment(monkeypatch):
    monkeypatch.delenv("RML_SOLVER", raising=False)


@pytest.fixture(autouse=True)
def crashes():
    with no_crashes() as found:
        yield found


@pytest.fixture
def no_workers(monkeypatch):
    """Solvers run in the test's own process, where it can patch them."""
    monkeypatch.setattr("rml.reformulate.job.Job.isolates_solver", False)
