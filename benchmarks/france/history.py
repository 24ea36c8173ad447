"""The epidemic as it would have been fitted in a given week, and what any doses would have done to it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.backtest.case import ADMISSION_DELAY, SCENARIO, TAIL, WEEKS, instance_of, write_records
from benchmarks.backtest.record import Record, read_record
from vdn_pipeline import Instance
from vdn_pipeline.backtesting.forecasts import as_of
from vdn_pipeline.calibration.fit import Fit, Observed, fit_epidemic
from vdn_pipeline.calibration.past_doses import unprotected_in
from vdn_pipeline.campaign.doses import read_doses
from vdn_pipeline.epidemic.arrays import epidemic_arrays
from vdn_pipeline.epidemic.dynamics import Course, forward
from vdn_pipeline.ingest.records.admissions import read_admissions, read_deaths
from vdn_pipeline.model.records import Doses

HINDSIGHT = WEEKS + ADMISSION_DELAY
"""The week by which the infections of the whole horizon have reached hospital."""


@dataclass
class History:
    """`folder` has the published figures, and `scratch` takes the files that `vdn calibrate` would be given."""

    folder: Path
    scratch: Path
    fading: bool = False
    _fits: dict[int, Fit] = field(default_factory=dict)

    @cached_property
    def record(self) -> Record:
        return read_record(self.folder, fading=self.fading)

    @cached_property
    def observed(self) -> Observed:
        """Every week of the record, as the product reads it."""
        last = int(self.record.deaths.index.max())
        instance, files = instance_of(self.record, 0, last), write_records(self.record, self.scratch)
        admissions, deaths = read_admissions(files["admissions"], instance), read_deaths(files["deaths"], instance)
        return Observed(instance, SCENARIO, admissions, read_doses(files["doses"], instance), deaths)

    def fit(self, known: int) -> Fit:
        """The campaign's 26 weeks, from the admissions, deaths and doses up to week `known` alone."""
        if known not in self._fits:
            then = as_of(self.observed, known)._replace(instance=instance_of(self.record, known))
            self._fits[known] = fit_epidemic(*then, keep_last_week=True)
        return self._fits[known]

    def doses(self, known: int) -> Doses:
        """By point, spread by population."""
        doses = as_of(self.observed, known).doses
        assert doses
        return doses

    @property
    def real_doses(self) -> pd.DataFrame:
        return self.doses(WEEKS + TAIL).table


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
