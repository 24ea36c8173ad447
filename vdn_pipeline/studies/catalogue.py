"""The studies by name. Importing this is quick: a study's own module loads when it runs."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.base.instance_settings import EURO
from vdn_pipeline.studies import options as choices

if TYPE_CHECKING:
    from vdn_pipeline.base.solve_options import SolveOptions
    from vdn_pipeline.campaign.from_case import KnownSteps
    from vdn_pipeline.case.settings import Case
    from vdn_pipeline.model.instance import Instance
    from vdn_pipeline.model.plan import Plan
    from vdn_pipeline.solver.results import Reference
    from vdn_pipeline.solver.warm_start import WarmStart
    from vdn_pipeline.studies.result import StudyResult


@dataclass(frozen=True)
class Study:
    """The module `study` in `folder`, or else in the folder of its name, has `run(bench, options) -> StudyResult`."""

    name: str
    question: str
    options: type[choices.StudyOptions]
    folder: str | None = None

    def asked_in(self, currency: str) -> str:
        """The question, for a case with this money."""
        return self.question if currency == EURO else self.question.replace("each further euro", "more money")


STUDIES = {
    study.name: study
    for study in (
        Study("options", "What if?", choices.WhatIfOptions, "what_if"),
        Study("pareto", "What does each further euro buy?", choices.ParetoOptions),
        Study("sensitivity", "Which inputs matter?", choices.SensitivityOptions),
        Study("policies", "What does optimising gain over simple rules?", choices.PoliciesOptions),
        Study("robustness", "What if we plan for one scenario and another happens?", choices.RobustnessOptions),
        Study("equity", "What does fairness cost?", choices.EquityOptions),
        Study("rules", "What does each rule cost in deaths?", choices.StudyOptions),
    )
}
BACKTEST = "backtest"
"""It is asked for, kept and drawn as a study is, but it has a command and a step of its own."""


def check_study(name: str, case: Case | None, **study_options: Any) -> choices.StudyOptions:
    """A study's options, refused before anything is solved if they are wrong."""
    if name not in STUDIES:
        raise InputError(f"There is no study {name!r}. Choose one of {', '.join(STUDIES)}.")
    model = STUDIES[name].options
    if unknown := sorted(set(study_options) - set(model.model_fields)):
        raise InputError(
            f"The {name} study has no option {', '.join(unknown)}. It has {', '.join(model.model_fields)}."
        )
    try:
        checked = model(**study_options)
    except ValidationError as error:
        raise InputError(
            *(f"{name} study: {found['loc'][0]} is {found['input']!r}. {found['msg']}." for found in error.errors())
        ) from None
    if isinstance(checked, choices.SensitivityOptions):
        from vdn_pipeline.studies.sensitivity.variations import parse_variations

        parse_variations(checked.vary, case)
    if isinstance(checked, choices.WhatIfOptions):
        from vdn_pipeline.studies.what_if.cases import option_cases

        option_cases(case, checked.option)
    return checked


def run_study(
    name: str,
    case: Case | None,
    instance: Instance,
    references: Mapping[str, Reference],
    plan: Plan,
    options: SolveOptions,
    folder: Path,
    progress: Callable[[str], None] | None = None,
    checkpoints: Path | None = None,
    start: WarmStart | None = None,
    steps: KnownSteps | None = None,
    **study_options: Any,
) -> StudyResult:
    """Run a study around a solved case, and write its tables and its section of the report into `folder`.

    Each solve is saved under `checkpoints` as it finishes, and is not repeated while its inputs stay the same.
    Without a `case`, the sensitivity study can vary only the multipliers. `start` is where the solve of `plan` ended,
    and `steps` has those that built the instance.
    """
    from vdn_pipeline.base.words import in_currency
    from vdn_pipeline.model.fingerprint import fingerprint
    from vdn_pipeline.studies.bench.checkpoints import Checkpoints
    from vdn_pipeline.studies.bench.workbench import Workbench
    from vdn_pipeline.studies.result import write_result

    chosen = check_study(name, case, **study_options)
    store = Checkpoints(Path(checkpoints or Path(folder) / "checkpoints"))
    bench = Workbench(case, instance, references, plan, options, store, progress, start, steps)
    with bench, in_currency(instance.currency):
        module = importlib.import_module(f"{__package__}.{STUDIES[name].folder or name}.study")
        result: StudyResult = module.run(bench, chosen)
        result.findings.extend(bench.caveats())
    write_result(
        result, Path(folder), STUDIES[name].asked_in(instance.currency), fingerprint(instance), chosen.model_dump()
    )
    return result
