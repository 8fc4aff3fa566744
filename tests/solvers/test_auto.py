"""The order in which `auto` tries solvers, their budgets, and the outcome that it returns."""

import math

import pytest

from rpbench.problems import Outcome, Shape
from rpbench.solvers import SOLVERS, Deadline, Solver
from rpbench.solvers.budget import Budget, using_memory_limit
from rpbench.solvers.candidates import candidates
from rpbench.solvers.monitor import Iteration, observing
from tests.solvers import known_sdps

THETA = Shape("sdp", 500, 20_000, (500,), 270_000)


def order(shape):
    return [each.solver.name for each in candidates(shape)]


def predict(monkeypatch, **seconds):
    """Leave `auto` only the named solvers, with these predicted times."""
    for cls in SOLVERS.values():
        if "predicted_seconds" in vars(cls):
            monkeypatch.setattr(cls, "predicted_seconds", lambda self, _: seconds.get(self.name))
            monkeypatch.setattr(cls, "preference", Solver.preference)


def fail(monkeypatch, *names):
    for name in names:
        monkeypatch.setattr(SOLVERS[name], "solve", lambda *_: Outcome("inaccurate"))


def solve(sdp):
    """Return the outcome, and each solver's last reported iteration."""
    counts = {}
    with observing(lambda iteration: counts.update({iteration.solver: iteration.number})):
        return SOLVERS.create("auto").solve(sdp, Deadline()), counts


def test_ipm_comes_first_only_while_its_schur_matrix_is_cheap():
    bounded = Shape("sdp", 100, 100, (100,), 10**4, traits=frozenset({"bounded-entries"}))
    assert order(Shape("sdp", 10, 10, (10,), 200))[0] == "ipm"
    assert "ipm" not in (order(THETA)[0], order(bounded)[0])


def test_a_solver_that_cannot_fit_is_skipped():
    with using_memory_limit(10**9):
        assert {"ipm", "clarabel"}.isdisjoint(order(THETA))
        assert SOLVERS.create("auto").memory(THETA) < 10**9
    with using_memory_limit(1):
        assert len(order(THETA)) == 1


def test_rows_that_are_dense_but_stored_sparsely_make_ipm_slow():
    def seconds(share, *traits):
        shape = Shape("sdp", 80, 3000, (80,), int(share * 3000 * 3240), traits=frozenset(traits))
        return SOLVERS.create("ipm").predicted_seconds(shape)

    assert seconds(1) < seconds(0.1) < seconds(0.4) < seconds(0.4, "bounded-entries")
    assert seconds(0.4, "bounded-entries") < seconds(1, "bounded-entries")


@pytest.mark.parametrize(
    ("error", "stop"),
    [
        (lambda n: 10 ** (-n / 50), None),  # reaches 1e-6 after 300 iterations
        (lambda n: 10 ** (-n / 100), 100),  # would need 600
        (lambda n: 10 ** (-min(n, 150) / 50), 210),  # stalls, so that its course leads to 577
        (lambda n: math.nan, 100),
    ],
)
def test_a_budget_is_extended_only_while_the_solver_is_on_course(error, stop):
    budget = Budget(iterations=100, extended=500)
    for n in range(10, 301, 10):
        budget.tally(Iteration("admm", n, error(n)))
        assert budget.has_passed() == (n == stop)
        if n == stop:
            break


# Half of the rival's time, and 2 sqrt(1 * 25) seconds.
@pytest.mark.parametrize(("rival", "iterations"), [(4.0, 4), (25.0, 20)])
def test_a_solver_that_spends_its_budget_gives_way(monkeypatch, rival, iterations):
    predict(monkeypatch, scs=1.0, ipm=rival)
    monkeypatch.setattr(SOLVERS["scs"], "assumed_iterations", lambda *_: 2)
    sdp, value = known_sdps.theta_of_five_cycle()
    outcome, counts = solve(sdp)
    assert (outcome.measures["solver_used"], counts["scs"]) == ("ipm", iterations)
    assert outcome.objective == pytest.approx(value, rel=1e-6)


def test_the_budget_is_lifted_if_no_other_solver_succeeds(monkeypatch):
    predict(monkeypatch, scs=1.0, clarabel=4.0)
    fail(monkeypatch, "clarabel")
    monkeypatch.setattr(SOLVERS["scs"], "assumed_iterations", lambda *_: 2)
    outcome, _ = solve(known_sdps.theta_of_five_cycle()[0])
    assert (outcome.status, outcome.measures["solver_used"]) == ("solved", "scs")


@pytest.mark.parametrize(("seconds", "status"), [(2.0, "solved"), (500.0, "inaccurate")])
def test_only_a_quick_solver_follows_the_interior_point_method(monkeypatch, seconds, status):
    predict(monkeypatch, ipm=1.0, clarabel=seconds)
    fail(monkeypatch, "ipm")
    assert solve(known_sdps.theta_of_five_cycle()[0])[0].status == status


def test_the_fallback_wins_a_tie(monkeypatch):
    predict(monkeypatch, clarabel=1.0, ipm=2.0)
    fail(monkeypatch, "clarabel", "ipm")
    assert solve(known_sdps.theta_of_five_cycle()[0])[0].measures["solver_used"] == "ipm"


@pytest.mark.parametrize(("rating", "is_chosen"), [(0.9, False), (1.1, True)])
def test_a_plugin_is_ranked_by_its_preference(monkeypatch, rating, is_chosen):
    class Mine(SOLVERS["clarabel"]):
        name = "mine"

        def preference(self, shape):
            return rating

    known = [*SOLVERS.values(), Mine]
    monkeypatch.setattr(SOLVERS, "values", lambda: known)
    assert (order(THETA)[0] == "mine") == is_chosen
