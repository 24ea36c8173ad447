"""Runs a study's solves: in parallel, once each, saved as they finish, and verified whether new or resumed."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Self

from vdn_pipeline.base.errors import SolverError, StorageError
from vdn_pipeline.base.solve_options import SOLVE_OPTIONS, SolveOptions
from vdn_pipeline.campaign.from_case import KnownSteps, assemble, is_moved_on, run_steps
from vdn_pipeline.case.settings import Case
from vdn_pipeline.model.cost_limits import budgets
from vdn_pipeline.model.fingerprint import digest
from vdn_pipeline.model.instance import Instance
from vdn_pipeline.model.plan import Plan
from vdn_pipeline.solver.entry import cost_limits
from vdn_pipeline.solver.executor import KeptWorkers, available_cores, open_executor
from vdn_pipeline.solver.orders import with_best_order
from vdn_pipeline.solver.regret_limits import with_a_plan
from vdn_pipeline.solver.results import Reference
from vdn_pipeline.solver.warm_start import WarmStart
from vdn_pipeline.studies.bench.checkpoints import Checkpoints, NoPlan
from vdn_pipeline.studies.bench.tasks import Task, attempt, reference_task, robust_task
from vdn_pipeline.studies.bench.verified import VerifiedPlan, checked, proven_gap, verified
from vdn_pipeline.studies.wording import percent


class Workbench(ExitStack):
    """The solved case that a study starts from, and the means to solve others."""

    def __init__(
        self,
        case: Case | None,
        instance: Instance,
        references: Mapping[str, Reference],
        plan: Plan,
        options: SolveOptions,
        checkpoints: Checkpoints,
        progress: Callable[[str], None] | None = None,
        start: WarmStart | None = None,
        steps: KnownSteps | None = None,
    ) -> None:
        super().__init__()
        self.case, self.instance, self.references, self.options = case, instance, references, options
        self.checkpoints, self.start = checkpoints, start
        self._start_version = start and start.version()
        self.say = progress or (lambda line: None)
        self._steps = dict(steps or {})
        self.started = time.monotonic()
        self.base = verified("the case", instance, plan, cost_limits(instance, references))
        self.known: dict[str, VerifiedPlan | NoPlan] = {robust_task("", instance, references, options).key: self.base}
        self._least_costs: dict[str, Mapping[str, Any]] = {}  # the summaries of the reference plans in checkpoints
        self.known_references = {reference_task("", instance, s, options).key: references[s] for s in references}

    def __enter__(self) -> Self:
        self.enter_context(self.enter_context(closing(KeptWorkers())).in_use())
        return self

    def built(self, case: Case) -> tuple[Instance, SolveOptions]:
        """What a run of another case would solve. Steps are made once, and an order that was chosen stays."""
        assert self.case
        changed = {key: getattr(case, key) for key in SOLVE_OPTIONS if getattr(case, key) != getattr(self.case, key)}
        options = replace(self.options, **changed)
        if case.model_copy(update={key: getattr(self.case, key) for key in changed}) == self.case:
            return self.instance, options
        instance = assemble(case, run_steps(case, known=self._steps)[0])
        keys = [one["risk_classes"]["risk_class"].tolist() for one in (instance, self.instance)]
        if case.priority == self.case.priority == "best" and keys[0] == keys[1]:
            instance = instance.with_order_of(self.instance)
        elif case.priority == "best":
            instance = with_best_order(instance, options)
        return with_a_plan(instance, options)[0] if is_moved_on(instance, case) else instance, options

    def solve(self, cases: Sequence[tuple[str, Instance, SolveOptions]]) -> list[VerifiedPlan | NoPlan]:
        """The robust plan of each labelled instance. Only reference costs that differ from known ones are solved."""
        needs = [
            {s: reference_task(label, instance, s, options) for s in instance.scenarios if s not in budgets(instance)}
            for label, instance, options in cases
        ]
        self._carry_out([task for need in needs for task in need.values() if task.key not in self.known_references])
        steps: list[Task | NoPlan] = []
        for (label, instance, options), need in zip(cases, needs, strict=True):
            found = {scenario: self._reference(scenario, task) for scenario, task in need.items()}
            failed = [answer for answer in found.values() if isinstance(answer, NoPlan)]
            references = {name: answer for name, answer in found.items() if isinstance(answer, Reference)}
            steps.append(failed[0] if failed else robust_task(label, instance, references, options))
        outcomes = iter(self.run([step for step in steps if isinstance(step, Task)]))
        return [next(outcomes) if isinstance(step, Task) else step for step in steps]

    def run(self, tasks: Sequence[Task]) -> list[VerifiedPlan | NoPlan]:
        """Each task's outcome, in order."""
        self._carry_out(tasks)
        return [self.known[task.key] for task in tasks]

    def _is_done(self, task: Task) -> bool:
        return task.key in self.known or task.key in self._least_costs

    def _carry_out(self, tasks: Sequence[Task]) -> None:
        new = {task.key: task for task in tasks if not self._is_done(task)}
        waiting = [task for task in new.values() if not self._resume(task)]
        if len(waiting) < len(new):
            self.say(f"Resumed {len(new) - len(waiting)} of {len(new)} solves from checkpoints")
        for done, (index, answer) in enumerate(self._answers(waiting), 1):
            task = waiting[index]
            self._accept(task, answer, is_new=True)
            if isinstance(answer, Plan) or task.options.time_limit is None:  # a plan may be found next time
                self.checkpoints.save(self._saved_as(task), answer)
            verdict = "no plan" if isinstance(answer, NoPlan) else "verified"
            self.say(f"[{time.monotonic() - self.started:4.0f} s] {done}/{len(waiting)} {task.label}: {verdict}")

    def run_or_else(self, tasks: Sequence[Task], fallback: Callable[[Task], Task]) -> list[VerifiedPlan | NoPlan]:
        """As `run`, with a second task tried for each that has no plan."""
        first = self.run(tasks)
        second = iter(self.run([fallback(t) for t, o in zip(tasks, first, strict=True) if isinstance(o, NoPlan)]))
        return [next(second) if isinstance(outcome, NoPlan) else outcome for outcome in first]

    def caveats(self) -> list[str]:
        """How far the figures can be trusted."""
        outcomes = [outcome for outcome in self.known.values() if isinstance(outcome, VerifiedPlan)]
        summaries = [*(outcome.summary for outcome in outcomes), *self._least_costs.values()]
        sentence = "Every plan was verified by replay."
        if gaps := [gap for gap in map(proven_gap, summaries) if gap >= 0.00005]:
            sentence += (
                f" The widest proven gap is {percent(max(gaps))}: a smaller difference between two plans may come from "
                "where the solver stopped."
            )
        if self.options.minimises.needs_epidemic:
            sentence += " Each optimised plan is a local optimum, so a small difference may come from the search."
        if stopped := sum(summary.get("status") == "time_limit" for summary in summaries):
            sentence += f" {stopped} of the solves stopped at the time limit."
        return [sentence]

    def _answers(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Plan | NoPlan]]:
        """The last task spreads its scenarios over the workers as they come free, so that none waits for another."""
        workers, scheduler = self.options.workers, self.options.scheduler
        count = workers or available_cores()
        spreads = len(tasks) == 1 or (not scheduler and len(tasks) > count and len(tasks[-1].instance.scenarios) > 1)
        calls = [(task, self._start_of(task)) for task in tasks[: len(tasks) - spreads]]
        with ExitStack() as stack:
            answers: Iterator[tuple[int, Plan | NoPlan]] = iter(())
            if calls:
                answers = stack.enter_context(open_executor(workers, scheduler, self.options.time_limit)).each(
                    attempt, calls
                )
            if spreads:
                yield from islice(answers, max(len(calls) - count + 1, 0))
                yield len(calls), attempt(tasks[-1], self._start_of(tasks[-1]), workers, scheduler)
            yield from answers

    def _start_of(self, task: Task) -> WarmStart | None:
        return task.start_from(self.start) if task.start_from and self.start else None

    def _saved_as(self, task: Task) -> str:
        return digest(task.key, self._start_version) if task.start_from and self.start else task.key

    def _resume(self, task: Task) -> bool:
        if (answer := self.checkpoints.load(self._saved_as(task))) is not None:
            with suppress(SolverError):  # altered since it was saved, so solve again
                self._accept(task, answer)
        return self._is_done(task)

    def _accept(self, task: Task, answer: Plan | NoPlan, is_new: bool = False) -> None:
        if isinstance(answer, NoPlan):
            self.known[task.key] = answer
        elif task.is_reference:  # no figure of it is shown, and the solver has replayed a new one
            if not is_new:
                checked(task.label, task.instance, answer, task.cost_limits)
            self._least_costs[task.key] = answer.summary
        else:
            fetch = partial(self._fetch, self._saved_as(task))
            objective = self.options.objective  # one model counts the deaths of every plan of a study
            self.known[task.key] = verified(task.label, task.instance, answer, task.cost_limits, fetch, objective)

    def _fetch(self, key: str) -> Plan:
        plan = self.checkpoints.load(key)
        if not isinstance(plan, Plan):
            raise StorageError(f"{self.checkpoints.folder / key} was removed during the study. Run it again.")
        return plan

    def _reference(self, scenario: str, task: Task) -> Reference | NoPlan:
        if task.key in self.known_references:
            return self.known_references[task.key]
        if isinstance(outcome := self.known.get(task.key), NoPlan):
            return outcome
        summary = self._least_costs[task.key]
        return Reference(scenario, summary["value"], summary["bound"], self._fetch(self._saved_as(task)))
