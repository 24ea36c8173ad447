"""How much the product agrees to read."""

from dataclasses import dataclass

from vdn_pipeline.base.errors import InputError

MB = 1_000_000
MAX_COLUMNS = 2_000
MAX_ARCHIVE_MEMBERS = 2_000


@dataclass(frozen=True)
class Limits:
    """The most bytes on disk, bytes once unpacked, rows, and cells of one table."""

    file_bytes: int
    unpacked_bytes: int
    rows: int
    cells: int


SETTINGS_LIMITS = Limits(file_bytes=5 * MB, unpacked_bytes=5 * MB, rows=0, cells=0)
SOURCE_LIMITS = Limits(file_bytes=250 * MB, unpacked_bytes=750 * MB, rows=5_000_000, cells=60_000_000)
RECORD_LIMITS = Limits(file_bytes=4_000 * MB, unpacked_bytes=4_000 * MB, rows=30_000_000, cells=300_000_000)
"""For records in delimited text, which is streamed."""
FOLDER_LIMITS = Limits(file_bytes=2_000 * MB, unpacked_bytes=2_000 * MB, rows=40_000_000, cells=400_000_000)


def check_limit(source: object, amount: int, limit: int, unit: str) -> None:
    """Refuse an amount that is past its limit."""
    if amount > limit:
        raise InputError(
            f"{source}: too large, with more than the limit of {limit:,} {unit}. "
            "Check that this is the right file, and remove what the plan does not need."
        )
