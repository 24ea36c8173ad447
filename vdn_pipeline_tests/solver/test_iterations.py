"""The compiled iterations against the same steps in plain NumPy, and what is built on them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from vdn_pipeline.model.arrays import network_arrays, scenario_arrays
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.national.formulate.build import build_program
from vdn_pipeline.solver.national.formulate.design import design_gates, design_menu
from vdn_pipeline.solver.national.formulate.goal import cost_goal, health_goal
from vdn_pipeline.solver.national.formulate.objectives import linear_objective
from vdn_pipeline.solver.national.formulate.stack import tied
from vdn_pipeline.solver.national.recover import highs, recovery
from vdn_pipeline.solver.national.recover.first_basis import feeders
from vdn_pipeline.solver.national.recover.highs import Lp
from vdn_pipeline.solver.national.relax.descent import Descent
from vdn_pipeline.solver.national.relax.momentum import Momentum
from vdn_pipeline.solver.threads import TASK_THREADS
from vdn_pipeline.solver.tuning import TUNING
from vdn_pipeline_tests.random_instances import random_instance


def programs_of(instance):
    network = network_arrays(instance)
    programs = [build_program(scenario_arrays(instance, network, name, Plan({}))) for name in instance.scenarios]
    return tied(programs), design_menu(instance, network)


def limited(program, limit):
    return health_goal(program, linear_objective(program, "linear"), limit, 0.0)


def plain_round(state):
    problem, x, y = state.problem, state.x, state.y
    matrix, size_of_y = problem.matrix, TUNING.prior * problem.dual_size + np.abs(y)
    pull = abs(matrix).T @ size_of_y
    wanted = (x > 0) | (problem.lower > 0) | (problem.objective + matrix.T @ y < problem.sift * pull)
    size = (TUNING.prior * problem.size + x) * wanted * (problem.upper > 0)
    push = abs(matrix) @ size
    down = 0.99 / state.balance * size / np.maximum(pull, 1e-30)
    up = 0.99 * state.balance * size_of_y / np.where(push > 0, push, np.maximum(np.abs(problem.rhs), 1.0))
    for step in range(TUNING.round):
        new_x = np.clip(x - down * (problem.objective + matrix.T @ y), problem.lower, problem.upper)
        new_y = np.clip(y + up * (matrix @ (2 * new_x - x) - problem.rhs), problem.dual_lower, problem.dual_upper)
        kept = (step + 1) / (step + 2)
        x, y = state.x + kept * (2 * new_x - x - state.x), state.y + kept * (2 * new_y - y - state.y)
    return new_x, new_y


@pytest.mark.parametrize(("weeks", "firm_weeks", "is_cost"), [(9, 0, True), (12, 3, False), (3, 1, False)])
def test_a_compiled_round_takes_the_steps_of_the_method(weeks, firm_weeks, is_cost):
    programs, menu = programs_of(random_instance(weeks, weeks=weeks, scenarios=2).replace(firm_weeks=firm_weeks))
    goals = [cost_goal(p) if is_cost else limited(p, 1.1 * p.cost.constant) for p in programs]
    descent = Descent(goals, menu, math.inf)
    descent.advance()
    x, y = plain_round(descent.pdhg)
    descent.advance()
    assert x.any() and y.any()
    assert descent.pdhg.x == pytest.approx(x, abs=2e-4 * x.max())
    assert descent.pdhg.y == pytest.approx(y, abs=2e-4 * np.abs(y).max())


def test_any_number_of_threads_gives_the_same_flows_and_bound(tune):
    tune(threads_from=0)
    programs, menu = programs_of(random_instance(4, weeks=10, scenarios=3).replace(firm_weeks=2))
    found = []
    for threads in (1, 2, 3):
        descent = Descent([limited(p, 1.1 * p.cost.constant) for p in programs], menu, math.inf, threads)
        descent.until(0.05)
        found.append((descent.pdhg.x.tolist(), descent.pdhg.y.tolist(), descent.bound))
    assert descent.pdhg.threads == 3
    assert found[0] == found[1] == found[2]


def test_the_price_of_a_euro_is_hurried_only_while_it_keeps_its_direction():
    (program,), menu = programs_of(random_instance(2, scenarios=1))
    descent = Descent([limited(program, program.cost.constant)], menu, math.inf)
    y, gains = descent.pdhg.y, []
    y[:] = descent.relaxation.goals[0].euro_size
    momentum = Momentum(descent.relaxation, descent.pdhg)
    for factor in (1.05, 1.05, 1.05, 0.95, 0.95):
        y[-1] *= factor
        before = y[[0, -1]]
        momentum.after_round()
        gains.append(np.log(y[[0, -1]] / before))
    assert np.sign(gains).tolist() == [[0, 0], [1, 1], [1, 1], [0, 0], [-1, -1]]
    assert gains[2][1] > gains[1][1]


@pytest.mark.parametrize(("threads", "equity_floor"), [(1, 0.5), (3, 0.0)])
def test_a_large_program_meets_its_cost_limit_by_pricing_the_euro(monkeypatch, tune, request, threads, equity_floor):
    instance = random_instance(3, scenarios=1, stock=False, state=False, equity_floor=equity_floor)
    (program,), menu = programs_of(instance.replace({"scenarios": instance["scenarios"].assign(budget=1e12)}))
    free, upper = limited(program, math.inf), design_gates(program, menu).upper(program, menu.most)
    descent = Descent([free], menu.only(menu.holding(menu.most)), math.inf)
    descent.until(0.001)
    near = descent.start().x
    goal = replace(limited(program, 1.0), limit=0.97 * program.cost(recovery.recover(free, upper, 0, near, math.inf).x))
    exact = recovery.recover(goal, upper, 0.0, near, math.inf)

    tune(small_up_to=0)
    monkeypatch.delattr(Lp, "add_limit")
    token = TASK_THREADS.set(threads)
    request.addfinalizer(lambda: TASK_THREADS.reset(token))
    priced = recovery.recover(goal, upper, 0.0, near, math.inf, goal.euro_size / 2)
    assert program.cost(priced.x) == pytest.approx(goal.limit)
    assert goal.objective(exact.x) * (1 - 1e-9) <= goal.objective(priced.x) <= goal.objective(exact.x) * 1.01


def test_idle_weeks_and_the_centres_own_stocks_save_steps_and_change_no_cost(monkeypatch):
    instance = random_instance(3, scenarios=1, weeks=8, departments=4, stock=True, state=False, equity_floor=0.0)
    (program,), menu = programs_of(instance)
    goal, upper = limited(program, math.inf), design_gates(program, menu).upper(program, menu.most)
    descent = Descent([goal], menu.only(menu.holding(menu.most)), math.inf)
    descent.until(0.001)

    def recovered():
        work = []

        def counted(solver, *rest, run=highs.run):
            run(solver, *rest)
            work.append((solver.getNumRow(), solver.getInfo().simplex_iteration_count))

        with monkeypatch.context() as patch:
            patch.setattr(highs, "run", counted)
            x = recovery.recover(goal, upper, 0.0, descent.start().x, math.inf).x
        return (goal.objective(x), program.cost(x)), *np.sum(work, axis=0)

    figures, rows, steps = recovered()
    monkeypatch.setattr(recovery, "feeders", lambda program, upper: feeders(program, np.zeros(len(upper))))
    monkeypatch.setattr(recovery, "_in_use", lambda matrix, *_: [np.ones(count, bool) for count in matrix.shape])
    plain, all_rows, all_steps = recovered()
    assert figures == pytest.approx(plain, rel=1e-6)
    assert rows < all_rows
    assert steps < all_steps
