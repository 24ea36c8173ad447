"""A table's rows as the XML of a sheet, a column at a time. XlsxWriter takes ten times as long, cell by cell."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

AT_ONCE = 10_000  # rows
LONGEST = 32_767  # characters in a cell
_DAY_0 = pd.Timestamp(1899, 12, 30)
# What XML cannot hold is written _x000B_, so a text that already looks like that has its underscore written so too.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def rows_xml(table: pd.DataFrame, styles: Sequence[str]) -> Iterator[bytes]:
    """From the sheet's second row on. Text is always a string, so that no name becomes a formula, link or number."""
    with ThreadPoolExecutor(2) as threads:  # while the caller compresses one part, the next are made
        coming: deque[Future[bytes]] = deque()
        for start in range(0, len(table), AT_ONCE):
            coming.append(threads.submit(_part_xml, table.iloc[start : start + AT_ONCE], start + 2, styles))
            if len(coming) > 2:
                yield coming.popleft().result()
        yield from (part.result() for part in coming)


def _part_xml(part: pd.DataFrame, first_row: int, styles: Sequence[str]) -> bytes:
    number = pa.array(np.arange(len(part)) + first_row).cast(pa.string())
    cells = [
        _joined(f'<c r="{xl_col_to_name(place)}', number, f'" s="{style}"', _content(part.iloc[:, place])).fill_null("")
        for place, style in enumerate(styles)
    ]
    return b"".join(_joined('<row r="', number, '">', *cells, "</row>").cast(pa.binary()).to_pylist())


def _joined(*parts: str | pa.Array) -> pa.Array:
    """Null wherever a part is."""
    return pc.binary_join_element_wise(*parts, "")


def _content(column: pd.Series) -> pa.Array:
    if pd.api.types.is_datetime64_dtype(column):
        column = (column - _DAY_0) / pd.Timedelta(days=1)
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.to_numpy(float, na_value=np.nan)
        return _joined("><v>", pa.array(numbers, mask=~np.isfinite(numbers)).cast(pa.string()), "</v></c>")
    codes, texts = pd.factorize(column)
    written = [f' t="inlineStr"><is><t xml:space="preserve">{_escaped(text)}</t></is></c>' for text in texts]
    return pa.array(written, pa.string()).take(pa.array(codes, mask=codes < 0))


def _escaped(text: str) -> str:
    return escape(_UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:LONGEST]))
