"""Most tests change one file or setting of the starter case. What has the same inputs is made once for them all."""

import hashlib
import io
import pickle
from functools import cache

import pandas as pd
import pyarrow as pa

from vdn_pipeline.base.columns import Columns
from vdn_pipeline.base.frames import FEW_ROWS, listed
from vdn_pipeline.files.parquet import WORTH_THREADS, for_a_query
from vdn_pipeline.network import query
from vdn_pipeline.network.step import Step
from vdn_pipeline.network.steps import STEPS
from vdn_pipeline.report.tables import ReportTable
from vdn_pipeline.solver import entry
from vdn_pipeline.solver.national.search import one_scenario
from vdn_pipeline.solver.threads import TASK_THREADS
from vdn_pipeline.solver.tuning import TUNING


def _content(file):
    return (file.name, file.read_bytes()) if file and file.is_file() else file


def _of_step(step, case, tables):
    if step not in STEPS:  # a download's trial makes one that does not declare all it reads
        return None
    files = [_content(getattr(case.files, name, None)) for name in step.files]
    return step.name, repr(case.model_dump(include=set(step.settings))), files, [tables[name] for name in step.needs]


def _of_query(sql, tables, parameters):
    """Those of national size are not kept."""
    return (sql, tables, parameters) if sum(map(len, tables.values())) < WORTH_THREADS else None


def _of_report(table, tables):
    return _of_query(table.sql, {name: for_a_query(tables[name]) for name in table.reads}, {})


def _copied_output(output):
    return {name: table.copy(deep=False) for name, table in output[0].items()}, list(output[1])


def _copied_table(table):
    return table.copy(deep=False)


_named = cache(str)


class _Canonical(pickle.Pickler):
    """Equal small tables give equal bytes, however they lie in memory."""

    def reducer_override(self, value):
        if isinstance(value, pd.DataFrame) and len(value) <= FEW_ROWS:
            columns = Columns(value)
            cells = [(name, _named((own := columns.cells(name)).dtype), listed(own)) for name in columns.names]
            return str, (repr((cells, value.index.tolist())),)
        if isinstance(value, pa.Table) and len(value) <= FEW_ROWS:
            return str, (repr((value.schema.types, value.to_pydict())),)
        return NotImplemented


def _key(inputs):
    pickler = _Canonical(written := io.BytesIO())
    pickler.fast = True  # so that it does not matter which equal values are one object
    pickler.dump(inputs)
    return hashlib.sha256(written.getbuffer()).digest()


def _once(function, inputs, copied):
    made = {}

    def known(*arguments):
        if (given := inputs(*arguments)) is None:
            return function(*arguments)
        if (key := _key(given)) not in made:
            made[key] = function(*arguments)
        return copied(made[key])

    return known


def _once_per_object(function, most=12):
    """Tests solve one instance by several methods and objectives. The latest are kept, and so keep their `id`."""
    made = {}

    def known(*arguments):
        key = (*map(id, arguments), *vars(TUNING).values(), TASK_THREADS.get())
        made[key] = made.pop(key, None) or (arguments, function(*arguments))
        if len(made) > most:
            del made[next(iter(made))]
        return made[key][1]

    return known


_SHARED = [
    (Step, "output", _of_step, _copied_output),
    (query, "result_of", _of_query, _copied_table),
    (ReportTable, "build", _of_report, _copied_table),
]
_OF_ONE_OBJECT = [(entry, "commitments"), (one_scenario, "build_program")]
_OWN = [(owner, name, getattr(owner, name)) for owner, name, *_ in (*_SHARED, *_OF_ONE_OBJECT)]


def share(patch):
    for owner, name, inputs, copied in _SHARED:
        patch.setattr(owner, name, _once(getattr(owner, name), inputs, copied))
    for owner, name in _OF_ONE_OBJECT:
        patch.setattr(owner, name, _once_per_object(getattr(owner, name)))


def unshare(patch):
    for owner, name, function in _OWN:
        patch.setattr(owner, name, function)
