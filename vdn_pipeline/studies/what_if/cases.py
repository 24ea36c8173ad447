"""The case of each option."""

import re
from collections.abc import Sequence

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.case.layers import Overrides
from vdn_pipeline.case.load import input_files, with_overrides
from vdn_pipeline.case.settings import Case

IN_FORCE = "Plan in force"
_NEXT_SETTING = re.compile(r"\s*;\s*(?=[^\s;=]+\s*=)|\s*,\s*(?=[^\s,=\]}]+\s*=)")


def option_cases(case: Case | None, given: Sequence[str]) -> dict[str, Case]:
    """Those of the case, then those given on the spot. The error lists all that are wrong."""
    if case is None:
        raise InputError("An option is some settings of a case, so the options study needs a case, not an instance.")
    asked: dict[str, Overrides] = {**case.options, **dict(map(_on_the_spot, given))}
    if not asked:
        raise InputError("There is no option to plan. Add `options` to the case, or give --option 'NAME: KEY=VALUE'.")
    cases, problems = {}, [f"option {IN_FORCE!r}: that name is taken. Choose another."] * (IN_FORCE in asked)
    for name, settings in asked.items():
        try:
            cases[name] = with_overrides(case, settings)
        except InputError as error:
            problems += [f"option {name!r}: {re.sub('^(--set|settings): ', '', text)}" for text in error.problems]
        else:
            missing = {role: path for role, path in input_files(cases[name]).items() if not path.is_file()}
            problems += [
                f"option {name!r}: {path}: no such file. Correct files.{role}." for role, path in missing.items()
            ]
    if problems:
        raise InputError(*problems)
    return cases


def _on_the_spot(text: str) -> tuple[str, list[str]]:
    name, colon, _ = text.partition("=")[0].rpartition(":")
    if not (colon and name.strip() and "=" in text):
        raise InputError(f"--option {text}: write it as 'NAME: KEY=VALUE', such as 'Half the money: budget=800000'.")
    return name.strip(), _NEXT_SETTING.split(text[len(name) + 1 :].strip())
