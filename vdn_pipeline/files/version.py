"""The version that every stored format carries."""

from vdn_pipeline.base.errors import InputError

FORMAT_VERSION = 1
"""Of every format that has not changed, and of any file that uses nothing newer."""
CASE_VERSION = 3
"""Of settings files. The tables of a version 2 case may hold limits that the first release would ignore, and
a version 3 case may have signatures beside it."""


def check_format_version(value: object, source: object, newest: int = FORMAT_VERSION) -> None:
    """Refuse something stored by a later release. An absent version (None) means 1."""
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise InputError(f"{source}: format_version is {value!r}. Write {FORMAT_VERSION}, or leave it out.")
    if value > newest:
        raise InputError(
            f"{source}: format_version is {value}, which is newer than this release can read "
            f"(version {newest}). Upgrade vdn-pipeline."
        )
