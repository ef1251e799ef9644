"""Reading marked animals from any layout: the choice of reader for recoveries and recaptures."""

from dataclasses import replace

import numpy as np

from ipmstan.data import capture_rows, cells, history_tables, inp, marray_tables
from ipmstan.data.capture_rows import ANIMAL, FLAGS, WHEN
from ipmstan.data.coded import coded
from ipmstan.data.encounters import Encounters, live_histories, recovery_arrays
from ipmstan.data.histories import recapture_arrays
from ipmstan.data.history_tables import FREQUENCY, HISTORY
from ipmstan.data.keys import Marking
from ipmstan.data.margins import is_total
from ipmstan.data.marray_tables import NEVER, RELEASED
from ipmstan.data.observations import Histories, MArray
from ipmstan.data.origin import Origin
from ipmstan.data.reader import as_table, load
from ipmstan.data.table import Table
from ipmstan.errors import InputError

_NAMES = (*WHEN, *RELEASED, *NEVER, *HISTORY, *FREQUENCY, *ANIMAL, *FLAGS, "group", "age")


def read_recoveries(origin: Origin, marking: Marking) -> tuple[MArray, ...]:
    content = _read(origin, marking, dead=True)
    return recovery_arrays(content, marking) if isinstance(content, Encounters) else content


def read_recaptures(
    origin: Origin, marking: Marking
) -> tuple[tuple[MArray, ...], Histories | None]:
    content = _read(origin, marking)
    if not isinstance(content, Encounters):
        return content, None
    histories = live_histories(content, marking)
    try:
        arrays = recapture_arrays(histories, marking.age_classes)
    except InputError as error:
        raise origin.error(str(error)) from None
    if not arrays:
        raise origin.error("no animal was released before the last occasion.")
    return arrays, histories


def read_closed(origin: Origin, marking: Marking) -> Histories:
    content = _read(origin, marking, closed=True)
    if not isinstance(content, Encounters):
        raise origin.error("a closed population needs capture histories, not an m-array.")
    return live_histories(content, marking, closed=True)


def _read(
    origin: Origin, marking: Marking, dead: bool = False, closed: bool = False
) -> Encounters | tuple[MArray, ...]:
    if isinstance(origin.data, np.ndarray | list | tuple):
        origin = _as_frame(origin)
    content = load(origin, _NAMES)
    if isinstance(content, str) and inp.is_inp(content, origin.source):
        if origin.columns:
            raise origin.error("'columns' is given, but a MARK file has no column names.")
        listed = inp.read_inp(content, origin.source, marking)
        if not dead and not isinstance(listed, Encounters):
            raise origin.error("this is a matrix of dead recoveries, not of live captures.")
        return listed
    table = as_table(content, origin, _NAMES)
    if table.find(*HISTORY) is not None:
        return history_tables.from_strings(_without_totals(table), marking)
    has_animals, has_times = table.find(*ANIMAL) is not None, table.find(*WHEN) is not None
    has_years = any(cells.year_or_none(name) is not None for name in table.header)
    if table.find(*RELEASED, *NEVER) is not None and (has_years or not has_animals):
        return marray_tables.read_marrays(table, marking, dead)
    if has_animals and has_times and not has_years and not _is_matrix(table):
        if dead:
            return capture_rows.recoveries(_without_totals(table), marking)
        return capture_rows.live_encounters(_without_totals(table), marking, closed)
    if has_years and has_times and not has_animals:
        return marray_tables.read_marrays(table, marking, dead)
    if len(history_tables.occasion_columns(table)) > 1:
        return history_tables.from_matrix(_without_totals(table), marking)
    if has_times or has_animals:
        table.require(*(ANIMAL if has_times else ("year",)))
    raise table.error(
        "the layout is not known. An m-array has the columns 'year', 'ringed' or 'released', and "
        "one for each year. Histories have a column 'ch', or a 0/1 column for each year. A row per "
        f"capture has 'animal' and 'year' or 'date'. {table.suggest('ch')}"
    )


def _is_matrix(table: Table) -> bool:
    """Whether a table with animals and a year, perhaps of birth, also has 0/1 occasions."""
    if not history_tables.has_occasions(table):
        return False
    return len(coded(table.columns[table.require(*ANIMAL)]).distinct) == len(table)


def _as_frame(origin: Origin) -> Origin:
    """A 0/1 array, or a list of histories, as a table."""
    import pandas as pd

    try:
        array = np.asarray(origin.data)
    except ValueError:
        raise origin.error("the histories are not all of the same length.") from None
    if array.ndim == 2:
        return replace(origin, data=pd.DataFrame(array, columns=range(1, array.shape[1] + 1)))
    if array.ndim == 1 and array.dtype.kind in "OU":
        return replace(origin, data=pd.DataFrame({"ch": array}))
    raise origin.error("an array of histories needs a row per animal and a column per occasion.")


def _without_totals(table: Table) -> Table:
    has_totals = len(table) > 1 and is_total(table.columns[0][-1])
    return table.take(np.arange(len(table) - has_totals))
