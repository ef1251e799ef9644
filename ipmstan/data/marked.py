"""Reading marked animals from any layout: the choice of reader for recoveries and recaptures."""

from ipmstan.data import inp, marray_tables
from ipmstan.data.encounters import Encounters, live_histories, recovery_arrays
from ipmstan.data.histories import recapture_arrays
from ipmstan.data.keys import Marking
from ipmstan.data.observations import Histories, MArray
from ipmstan.data.origin import Origin
from ipmstan.data.reader import as_table, load
from ipmstan.errors import InputError

_NAMES = ("year", "group", "age", *marray_tables.RELEASED, *marray_tables.NEVER)


def read_recoveries(origin: Origin, marking: Marking) -> tuple[MArray, ...]:
    content = _read(origin, marking, dead=True)
    return recovery_arrays(content, marking) if isinstance(content, Encounters) else content


def read_recaptures(
    origin: Origin, marking: Marking
) -> tuple[tuple[MArray, ...], Histories | None]:
    content = _read(origin, marking, dead=False)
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
    content = _read(origin, marking, dead=False)
    if not isinstance(content, Encounters):
        raise origin.error("a closed population needs capture histories, not an m-array.")
    return live_histories(content, marking, closed=True)


def _read(origin: Origin, marking: Marking, dead: bool) -> Encounters | tuple[MArray, ...]:
    content = load(origin)
    if isinstance(content, str) and inp.is_inp(content, origin.source):
        return inp.read_inp(content, origin.source, marking)
    return marray_tables.read_marrays(as_table(content, origin, _NAMES), marking, dead)
