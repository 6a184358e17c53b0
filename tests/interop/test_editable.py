"""An editable export and its source, edited alike, have the same optimum. The source's comes from enumeration."""

import math
import re
from dataclasses import dataclass, field, replace
from itertools import product

import gurobipy as gp
import numpy as np
import pyscipopt
import pytest
from hypothesis import given, strategies as st

import rml
from tests.support import FIXTURES, ROOT, near, pip, quiet_gurobi, random_spec, run_json, seeds, solve_file

pytestmark = pytest.mark.filterwarnings("ignore:rml takes the model without")
SPANS = {"a": (0, 1), "b": (0, 1), "c": (0, 1), "d": (0, 1), "e": (0, 1), "m": (-2, 2), "n": (0, 3)}
HELPERS = {"abc": "abc", "bcd": "bcd", "am": "am", "amn": "amn"}


@dataclass
class Line:
    """A row or the objective. Its edits are those of the linear part and the side."""

    linear: dict
    curved: object = None
    relation: str = "<"
    side: float = 0.0

    def at(self, x):
        return sum(c * x[name] for name, c in self.linear.items()) + (self.curved(x) if self.curved else 0)

    def holds(self, x):
        return self.at(x) <= self.side + 1e-9 if self.relation == "<" else self.at(x) >= self.side - 1e-9


@dataclass
class Plan:
    objective: Line
    rows: dict
    spans: dict = field(default_factory=lambda: dict(SPANS))

    def optimum(self):
        grid = product(*(range(low, high + 1) for low, high in self.spans.values()))
        points = [dict(zip(self.spans, values, strict=True)) for values in grid]
        points = [x | {name: math.prod(x[j] for j in factors) for name, factors in HELPERS.items()} for x in points]
        return min(
            (self.objective.at(x) for x in points if all(row.holds(x) for row in self.rows.values())), default=None
        )

    def model(self):
        builder = rml.ModelBuilder()
        x = {name: builder.integer(name, *span) for name, span in self.spans.items()}
        for name in ("abc", "bcd"):
            x[name] = y = builder.continuous(name, 0, 1)
            builder.add([*(y <= x[j] for j in name), y >= sum(x[j] for j in name) - 2], f"gate_{name}")
        x |= {name: builder.continuous(name, -9, 9) for name in ("am", "amn")}
        builder.add([x["am"] == x["a"] * x["m"], x["amn"] == x["am"] * x["n"]], "chain")
        builder.minimize(self.objective.at(x))
        for name, row in self.rows.items():
            builder.add(row.at(x) <= row.side if row.relation == "<" else row.at(x) >= row.side, name)
        return builder.build()


CURVED = [
    None,
    None,
    lambda x: x["a"] * x["d"] * x["e"] - 2 * x["b"] * x["c"] * x["e"],
    lambda x: 0.25 * (1 - 2 * x["a"]) * (3 - x["e"]) * (2 - x["n"]),
    lambda x: x["abc"] * x["e"] * 2 + x["m"] * x["n"] * x["d"],
    lambda x: abs(x["m"] * x["n"] - 1) - (x["m"] - x["b"]) ** 2,
]


def drawn_line(random, curved=True):
    names = random.choice([*SPANS, *HELPERS], 4, replace=False).tolist()
    linear = dict(zip(names, random.choice([-3, -2, -1, 1, 2, 3], 4).tolist(), strict=True))
    relation = str(random.choice(["<", ">"]))
    side = int(random.integers(0, 4)) * (1 if relation == "<" else -1)
    return Line(linear, CURVED[random.integers(len(CURVED))] if curved else None, relation, side)


class InGurobi:
    def __init__(self, form):
        self.live, self.x = form.to_gurobi(env=quiet_gurobi())

    def side(self, name, row):
        self.live.getConstrByName(name).RHS = row.side

    def coefficient(self, name, variable, value):
        self.live.chgCoeff(self.live.getConstrByName(name), self.x[variable], value)

    def remove(self, name):
        self.live.remove(self.live.getConstrByName(name))

    def add(self, name, row):
        self.live.addLConstr(row.at(self.x), row.relation, row.side, name)

    def cost(self, variable, value):
        self.x[variable].Obj = value

    def fix(self, variable, value):
        self.x[variable].LB = self.x[variable].UB = value

    def optimum(self):
        self.live.optimize()
        return self.live.ObjVal if self.live.SolCount else None


class InScip:
    def __init__(self, form):
        self.live, self.x = form.to_scip()
        self.live.hideOutput()

    def row(self, name):
        return next(own for own in self.live.getConss(False) if own.name == name)

    def side(self, name, row):
        (self.live.chgRhs if row.relation == "<" else self.live.chgLhs)(self.row(name), row.side)

    def coefficient(self, name, variable, value):
        self.live.chgCoefLinear(self.row(name), self.x[variable], value)

    def remove(self, name):
        self.live.delCons(self.row(name))

    def add(self, name, row):
        self.live.addCons(row.at(self.x) <= row.side if row.relation == "<" else row.at(self.x) >= row.side, name)

    def cost(self, variable, value):
        others = (own.getObj() * own for own in self.live.getVars() if own.name != variable)
        costs = pyscipopt.quicksum(others) + value * self.x[variable] + self.live.getObjoffset()
        self.live.setObjective(costs, self.live.getObjectiveSense())

    def fix(self, variable, value):
        self.live.chgVarLb(self.x[variable], value)
        self.live.chgVarUb(self.x[variable], value)

    def optimum(self):
        self.live.optimize()
        return self.live.getObjVal() if self.live.getNSols() else None


def edit(plan, live, random, names, step):
    name, value = random.choice([name for name in names if name in plan.rows] or [""]), int(random.integers(-4, 5))
    variable = str(random.choice([*SPANS, *HELPERS]))
    match random.integers(0 if name else 3, 6):
        case 0:
            plan.rows[name].side = value
            live.side(name, plan.rows[name])
        case 1:
            plan.rows[name].linear[variable] = value
            live.coefficient(name, variable, value)
        case 2:
            del plan.rows[name]
            live.remove(name)
        case 3:
            plan.rows[f"new{step}"] = row = drawn_line(random, curved=False)
            live.add(f"new{step}", row)
            names.append(f"new{step}")
        case 4:
            plan.objective.linear[variable] = value
            live.cost(variable, value)
        case 5 if variable in SPANS:
            value = int(random.integers(plan.spans[variable][0], plan.spans[variable][1] + 1))
            plan.spans[variable] = value, value
            live.fix(variable, value)


OPTIONS = [
    {},
    {"solver": "gurobi"},
    {"form": "milp"},
    {"strategy": "minlin", "strengthen": "term-hull,row-products"},
    {"strategy": "greedy", "strengthen": "running-intersection", "form": "miqcp"},
]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("solver", [InGurobi, InScip])
def test_the_same_edits_give_the_same_optimum(seed, solver):
    random = np.random.default_rng(seed)
    rows = {f"row[{k}]": drawn_line(random) for k in range(3)} | {"one": Line(dict.fromkeys("ade", 1), side=1)}
    plan, names = Plan(drawn_line(random), rows | {"few": Line({"n": 1}, side=2)}), ["row[0]", "row[1]", "row[2]"]
    names += ["one", "few"] if seed % 2 else []
    live = solver(rml.linearize(plan.model(), editable=bool(seed % 2) or ["row"], **OPTIONS[seed // 2 % len(OPTIONS)]))
    for step in range(8):
        expected, got = plan.optimum(), live.optimum()
        assert got is None if expected is None else got == near(expected) == live.x.solution().objective
        getattr(live.live, "freeTransform", bool)()
        edit(plan, live, random, names, step)


@given(seeds, st.sampled_from([InGurobi, InScip]), st.sampled_from(OPTIONS[:2] + OPTIONS[3:]))
def test_continuous_factors_keep_their_whole_box(seed, solver, options):
    """The source has no row at first, so an ordinary export could restrict its factors to their bounds."""
    spec, random = replace(random_spec(seed, powers=bool(seed % 2)), rows=[]), np.random.default_rng(seed)
    live = solver(rml.linearize(spec.model(), editable=True, **options))
    middle = {name: (low + high) / 2 if name not in spec.integer else low for name, (low, high) in spec.bounds.items()}
    weights = dict(zip(spec.bounds, random.normal(size=4).tolist(), strict=True))
    for relation, room in (("<", 0.1), (">", -0.1)):
        live.add(relation, Line(weights, None, relation, Line(weights).at(middle) + room))
    spec.rows.append(({(name,): c for name, c in weights.items()}, *(Line(weights).at(middle) + np.array([-0.1, 0.1]))))
    live.cost("v1", spec.objective.setdefault(("v1",), 0) + 3)
    spec.objective["v1",] += 3
    assert live.optimum() == near(spec.optimum(), 2e-3)


@pytest.mark.parametrize("solver", [InGurobi, InScip])
@pytest.mark.parametrize(
    ("editable", "mistake", "message"),
    [
        (False, lambda live: live.remove("cap"), "editable=True"),
        (True, lambda live: live.remove("gate_abc[0]"), r"name it in editable"),
        (["other"], lambda live: live.remove("cap"), r"name it in editable"),
        (["n"], lambda live: live.fix("n", 5), r"in no product"),
    ],
)
def test_what_the_formulation_rests_on_stays_guarded(solver, editable, mistake, message):
    plan = Plan(
        Line({"abc": -1, "amn": 1}), {"cap": Line({"a": 2, "m": 3, "n": 1}, side=3), "other": Line({"b": 1, "n": 1})}
    )
    live = solver(rml.linearize(plan.model(), editable=editable, presolve=bool(editable)))
    mistake(live)
    with pytest.raises(rml.InputError, match=message):
        live.optimum()


def test_a_named_row_defines_no_helper_and_a_named_variable_may_widen():
    m = gp.Model(env=quiet_gurobi())
    x, y, spare = m.addVars(3, vtype="B", name="x"), m.addVar(ub=1, name="y"), m.addVar(ub=1, name="spare")
    gates = m.addConstrs((y <= own for own in x.values()), "gate")
    m.addConstr(y >= x.sum() - 2)
    m.addConstr(x.sum() <= spare)
    m.setObjective(10 * y - x.sum(), gp.GRB.MAXIMIZE)
    model = rml.from_gurobi(m)
    live, variables = rml.linearize(model, editable=[gates, spare]).to_gurobi(env=quiet_gurobi())
    variables[spare].UB = 2
    live.remove(live.getConstrByName(next(iter(gates.values())).ConstrName))
    points = []
    twin = live.copy()
    live.optimize(
        lambda own, where: where == gp.GRB.Callback.MIPSOL and points.append(variables.solution(own.cbGetSolution))
    )
    twin.optimize()
    assert live.ObjVal == twin.ObjVal == 8 == points[-1].objective and points[-1][x] == {0: 0, 1: 1, 2: 1}
    assert variables.solution()[spare] == 2 and variables.solution().feasible


def test_a_long_sum_keeps_its_costs():
    builder = rml.ModelBuilder()
    x = builder.binary("x", 1100)
    builder.minimize(-(x.sum() + 5 * x[0] * x[1] * x[2]))
    live, variables = rml.linearize(builder, editable=True).to_gurobi(env=quiet_gurobi())
    variables[x].Obj = 1
    live.optimize()
    assert live.ObjVal == -2


def test_the_tutorials_model_gets_a_tighter_bound(tmp_path):
    first = re.search(r"```python\n(.*?)alone = ", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)[1]
    exec(first, names := {})
    source, model = names["m"].relax(), rml.from_gurobi(names["m"])
    source.optimize()
    program = rml.linearize(model, editable=True).program
    assert program.names[:420] == model.names and program.row_names[:1900] == model.row_names
    rml.write(rml.linearize(model, editable=True).program, tmp_path / "out.mps")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "out.mps"))
    scip.relax()
    scip.optimize()
    assert 2878.99 <= scip.getObjVal() < 0.8 * source.ObjVal


@pytest.mark.parametrize("flags", [["--editable"], ["--editable-only", "cap"]])
def test_an_edited_file_is_mapped_back(flags, tmp_path):
    rml.write(pip("9 a b c + a", "cap: a + b + c <= 2", "Binaries\n a b c", "Maximize"), tmp_path / "m.pip")
    run_json("linearize", "m.pip", "-o", "out.lp", *flags, cwd=tmp_path)
    text = (tmp_path / "out.lp").read_text()
    (tmp_path / "out.lp").write_text(text.replace("<= 2", "+ 1 more <= 3", 1))
    assert "change or remove" in text and solve_file("highs", tmp_path / "out.lp", tmp_path / "out.sol") == 10
    with pytest.warns(rml.RmlWarning, match="before any edit"):
        assert rml.postsolve(tmp_path / "out.lp.rml.json", tmp_path / "out.sol").solution == dict.fromkeys("abc", 1)


def test_a_stored_map_of_an_editable_export_opens():
    assert rml.postsolve(FIXTURES / "version5.rml.json", {"a": 1, "more": 3}).solution == {"a": 1, "b": 0, "c": 0}


@pytest.mark.parametrize("options", [{"hints": True}, {"probe": 1}, {"tighten": True}, {"form": "qubo"}])
def test_what_rests_on_todays_rows_is_refused(options):
    with pytest.raises(rml.InputError, match="--editable"):
        rml.linearize(ROOT / "data" / "cubic.pip", editable=True, **options)
    with pytest.raises(rml.InputError, match='editable has "x9"'):
        rml.linearize(ROOT / "data" / "cubic.pip", editable=["x1", "x9"])
