"""The starter case as a campaign, with a ministry that records what it does."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

import vdn_pipeline as vdn
from vdn_pipeline.case.starter import write_starter
from vdn_pipeline_tests.project import two_scenarios

QUICK = {"objective": "linear", "gap": 0.05, "workers": 1}


@dataclass
class Campaign:
    folder: Path
    settings: dict = field(default_factory=dict)

    @classmethod
    def begun(cls, folder, epidemic=False, **settings):
        write_starter(folder, epidemic=epidemic)
        if not epidemic:  # whose tests need the variant
            two_scenarios(folder)
        return cls(folder, QUICK | {"weeks": 6} | settings)

    def write(self, name, rows):
        """A file of records, which the case then names."""
        path = self.folder / f"{name}.csv"
        path.write_text(rows if isinstance(rows, str) else rows.to_csv(index=False), encoding="utf-8")
        self.settings[f"files.{name}"] = str(path)
        return path

    def case(self, **more):
        return vdn.load_case(self.folder / "case.yaml", self.settings | more)

    def instance(self, **more):
        return vdn.build_instance(self.case(**more))

    def monday(self):
        solved = vdn.solve(self.case())
        vdn.sign(solved)
        return solved


def carried_out(solved, turnout=1.0):
    """The first week's doses, by department."""
    instance = solved.instance
    given = solved.plan.only(instance.scenarios[0])["vaccinations"].query("week == 1")
    given["department"] = given["centre"].map(instance["sites"].set_index("site")["parent"])
    rows = given.groupby(["week", "department", "risk_class", "vaccine", "dose"], as_index=False)["people"].sum()
    share = turnout(len(rows)) if callable(turnout) else turnout
    return rows.assign(week=instance.weeks_done + 1, people=np.floor(rows["people"] * share).astype(int))


def assert_same(ours, theirs):
    assert ours.settings == theirs.settings
    for name in ours.tables:
        pd.testing.assert_frame_equal(ours[name], theirs[name], obj=name, rtol=1e-9)
