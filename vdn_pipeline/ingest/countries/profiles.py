"""The profiles, by the value of the setting `geography`."""

from collections.abc import Sequence

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.table import Header
from vdn_pipeline.ingest.countries.france.profile import France
from vdn_pipeline.ingest.countries.profile import Geography

OWN = Geography()
GEOGRAPHIES = {geography.name: geography for geography in (OWN, France())}


def geography_for(name: str | None, kind: str, headers: Sequence[Header]) -> Geography:
    """The profile that the case names, unless the file is plainly from elsewhere; else the one that it proves."""
    if name is None:
        return next((profile for profile in GEOGRAPHIES.values() if profile.evidence(kind, headers).is_ours), OWN)
    profile = GEOGRAPHIES[name]
    if against := profile.evidence(kind, headers).against:
        raise InputError(
            f"{headers[0].sheet.source}: the case is in {profile.country}, but this file is from elsewhere: {against}. "
            "Check that it is the right file. For another country, set `geography: own`."
        )
    return profile
