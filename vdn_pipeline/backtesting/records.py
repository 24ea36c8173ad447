"""A case's records, for a backtest."""

from vdn_pipeline.base.instance_settings import MAX_WEEKS
from vdn_pipeline.calibration.fit import Observed
from vdn_pipeline.campaign.fit import observed_in
from vdn_pipeline.campaign.from_case import journal_of_case
from vdn_pipeline.campaign.horizon import resized
from vdn_pipeline.case.settings import Case
from vdn_pipeline.model.format.tables import Tables


def records_of(case: Case, tables: Tables) -> Observed:
    """Nothing is planned, so the records may run past the horizon. An advanced case keeps that of its journal."""
    rolling = case if case.weeks_done else case.model_copy(update={"horizon": "rolling"})
    observed = observed_in(journal_of_case(rolling, tables)[0], rolling)
    instance, last = observed.instance, int(observed.admissions.counts.columns.max())
    return observed._replace(instance=resized(instance, max(instance.weeks, min(last, MAX_WEEKS))))
