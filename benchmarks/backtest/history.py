"""The epidemic as it would have been fitted in a given week, and what any doses would have done to it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.backtest.case import ADMISSION_DELAY, SCENARIO, TAIL, WEEKS, instance_of
from benchmarks.backtest.record import Record
from vdn_pipeline import Instance, calibrate
from vdn_pipeline.calibration.fit import Fit
from vdn_pipeline.calibration.past_doses import unprotected_in
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.epidemic.arrays import epidemic_arrays
from vdn_pipeline.epidemic.dynamics import Course, forward
from vdn_pipeline.model.records import Doses

HINDSIGHT = WEEKS + ADMISSION_DELAY
"""The week by which the infections of the whole horizon have reached hospital."""


@dataclass
class History:
    """`scratch` is a folder for the files that `vdn calibrate` would be given."""

    record: Record
    scratch: Path
    _fits: dict[int, Fit] = field(default_factory=dict)

    def fit(self, known: int) -> Fit:
        """From the admissions, deaths and doses up to week `known` alone."""
        if known not in self._fits:
            counts = self.admissions.round().astype(int).rename("admissions").reset_index().query("week <= @known")
            counts.to_csv(file := self.scratch / "admissions.csv", index=False)
            instance, doses = instance_of(self.record, known), self._doses_file(known) if known > 0 else None
            self._fits[known] = calibrate(instance, file, scenario=SCENARIO, doses=doses, keep_last_week=True)
        return self._fits[known]

    @property
    def admissions(self) -> pd.Series:
        """By region and week."""
        return self.record.admissions.sum(axis=1)

    @cached_property
    def real_doses(self) -> pd.DataFrame:
        """By point, spread by population."""
        return read_doses(self._doses_file(WEEKS + TAIL), self.fit(HINDSIGHT).instance, WEEKS + TAIL).table

    def _doses_file(self, known: int) -> Path:
        self.record.doses.query("week <= @known").to_csv(file := self.scratch / "doses.csv", index=False)
        return file


def played(instance: Instance, doses: pd.DataFrame | None, weeks: int = WEEKS) -> Course:
    """The first weeks of an instance's epidemic, under exactly these first and second doses."""
    epidemic, span = epidemic_arrays(instance, SCENARIO), np.arange(1, weeks + 1)
    given = (
        None
        if doses is None
        else Doses(source="", table=doses, weeks=frozenset(span.tolist()), notes=(), withdrawn=doses[:0])
    )
    unprotected = unprotected_in(span, instance, SCENARIO, given)
    return forward(replace(epidemic, reproduction=epidemic.reproduction[:, :weeks]), unprotected)
