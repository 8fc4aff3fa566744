import csv
from itertools import product
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rpbench
from rpbench import InputError
from rpbench.families import FAMILIES
from rpbench.families.clauses import satisfying_assignment
from rpbench.formats.cnf import read_formula
from rpbench.problems import Factored, Identity, SdpSolution

N = 5
ASSIGNMENTS = [(1, *signs) for signs in product([-1, 1], repeat=N)]
literals = st.integers(-N, N).filter(bool)
weighted = st.lists(st.tuples(st.sampled_from([1, 2, 7, inf]), st.lists(literals, max_size=2)))


def holds(clause, x):
    return any(literal * x[abs(literal)] > 0 for literal in clause)


def worth(clauses, x):
    """The satisfied weight, or None if a hard clause fails."""
    if all(holds(clause, x) for weight, clause in clauses if weight == inf):
        return sum(weight for weight, clause in clauses if weight < inf and holds(clause, x))
    return None


def max2sat(folder, clauses):
    lines = [" ".join(map(str, [min(weight, 99), *clause, 0])) for weight, clause in clauses]
    (folder / "f.wcnf").write_text("\n".join([f"p wcnf {N} {len(clauses)} 99", *lines]))
    return FAMILIES.create({"name": "max2sat", "path": folder / "f.wcnf"})


def rank_one(x):
    return SdpSolution((Factored(np.array(x, dtype=float)[:, None]),))


@given(weighted)
def test_rank_one_points_are_assignments(tmp_path_factory, clauses):
    sdp = max2sat(tmp_path_factory.getbasetemp(), clauses).build().problem
    for x in ASSIGNMENTS:
        check, expected = sdp.check(rank_one(x)), worth(clauses, x)
        assert check.is_feasible() == (expected is not None)
        assert expected is None or check.objective == pytest.approx(expected)


@settings(max_examples=60)
@given(weighted)
def test_rounding_keeps_the_hard_clauses_if_anything_does(tmp_path_factory, clauses):
    family = max2sat(tmp_path_factory.getbasetemp(), clauses)
    found = family.round(family.build(), rank_one(ASSIGNMENTS[0]), np.random.default_rng(0))
    if all(worth(clauses, x) is None for x in ASSIGNMENTS):
        assert found is None
    else:
        assert found.objective == worth(clauses, (1, *found.signs))


def test_rounding_repairs_what_local_search_cannot(tmp_path):
    n = 200  # a chain of equivalences, pinned at one end
    links = "".join(f"h {v} -{v + 1} 0\nh -{v} {v + 1} 0\n" for v in range(1, n))
    (tmp_path / "f.wcnf").write_text(f"{links}h 1 0\n3 -{n} 0\n2 {n} 0\n")
    family = FAMILIES.create({"name": "max2sat", "path": tmp_path / "f.wcnf"})
    found = family.round(family.build(), SdpSolution((Identity(n + 1),)), np.random.default_rng(0))
    assert found.objective == 2 and (found.signs == 1).all()


@settings(max_examples=100)
@given(st.lists(st.tuples(literals, literals), min_size=6, max_size=16))
def test_the_2sat_test_agrees_with_brute_force(clauses):
    models = [x for x in ASSIGNMENTS if all(holds(clause, x) for clause in clauses)]
    found = satisfying_assignment(N, np.array(clauses))
    assert not models if found is None else tuple(found) in models


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_and_the_rounding_enclose_the_optimum(seed):
    options = {"name": "max2sat", "n": N, "clause_ratio": 5, "seed": seed}
    formula = FAMILIES.create(options).formula()
    assert len({frozenset(clause) for clause in formula.literals.tolist()}) == 25
    best = max(sum(holds(clause, x) for clause in formula.literals) for x in ASSIGNMENTS)
    record = rpbench.solve(family=options).record
    assert record["rounded_objective"] <= best <= record["objective"] * (1 + 1e-6)
    assert record["baseline"] == pytest.approx(0.75 * 25)


def test_public_formulas(data):
    with (data / "cnf/optima.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        path, best = data / "cnf" / row["name"], float(row["value"])
        if row["name"].startswith("uf"):
            with pytest.raises(InputError, match="3 or more literals"):
                rpbench.solve(path)
            continue
        if "falsified" in row["meaning"]:
            best = read_formula(path).weights.sum() - best
        record = rpbench.solve(path).record
        assert record["status"] == "solved"
        assert 0.97 * best <= record["rounded_objective"] <= best <= record["bound"]


def test_a_planted_formula_has_a_feasible_assignment():
    family = FAMILIES.create({"name": "sat2-gap", "n": 60, "clause_ratio": 4})
    x = satisfying_assignment(60, family.formula().literals)
    assert family.shape().m == 61 + 240
    assert family.build().problem.check(rank_one(x)).residual == 0


def test_an_unsatisfiable_formula_is_infeasible(tmp_path):
    (tmp_path / "f").write_text("p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n")
    record = rpbench.solve(tmp_path / "f", family="sat2-gap").record
    assert (record["status"], record["satisfiable"]) == ("infeasible", False)


@pytest.mark.parametrize(
    ("ratio", "k", "status"),
    [
        (0.5, "20%", "solved"),
        (1, "20%", "infeasible"),
        (2, "20%", "infeasible"),
        (2, "50%", "solved"),
    ],
)
def test_the_pattern_of_table_6(ratio, k, status):
    family = {"name": "sat2-gap", "n": 500, "clause_ratio": ratio, "rhs": 0.5}
    run = rpbench.solve(
        family=family, method="variables", projector="gaussian", k=k, reference="none"
    )
    assert run.record["status"] == status


@pytest.mark.parametrize(
    "options", [{"n": 2, "clause_ratio": 3}, {"n": 10**5, "clause_ratio": 1e5}]
)
def test_too_many_clauses(options):
    with pytest.raises(InputError, match="there must be from 1 to"):
        FAMILIES.create({"name": "max2sat", **options})
