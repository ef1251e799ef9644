"""Encounter histories as a file lists them, and what they mean for live and dead encounters."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ipmstan.arrays import Flags, Ints
from ipmstan.data import cells
from ipmstan.data.histories import check_array_sizes, tally_histories
from ipmstan.data.keys import Marking
from ipmstan.data.limits import MAX_ANIMALS, MAX_HISTORY_CELLS, MAX_OCCASIONS
from ipmstan.data.observations import Histories, MArray
from ipmstan.errors import InputError

Blame = Callable[[str, int | None], InputError]  # makes the error for a cause and a row
Marks = NDArray[np.uint8]

CAUGHT, MISSED = 1, 2
KEEP_AS_TEXT = "Format the column as text before the histories go in, or read the original file."
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+?\d+")
_ENOUGH_TO_TELL = 20  # animals, for a pattern in their histories not to be chance


@dataclass(frozen=True, eq=False)
class Encounters:
    """One row per history as listed, not yet checked or merged."""

    marks: Marks  # rows by occasions: 0, CAUGHT or MISSED
    frequencies: Ints  # negative for animals lost on capture
    groups: Ints  # indexes group_names
    group_names: Sequence[str | None]
    ages: Ints
    blame: Blame
    years: Ints | None = None  # where the file dates its occasions

    def refuse(self, wrong: Flags, cause: str) -> None:
        wrong = wrong & (self.frequencies != 0)
        if wrong.any():
            raise self.blame(cause, int(wrong.argmax()))


def parse_marks(histories: Sequence[str], blame: Blame) -> Marks:
    """Strings such as 10.1 as a matrix."""
    lengths = np.fromiter(map(len, histories), np.int64, len(histories))
    longest = int(lengths.max())
    check_history_sizes(len(histories), longest, blame)
    joined = "".join(histories)
    if joined.strip("01."):
        row = next(row for row, text in enumerate(histories) if text.strip("01."))
        shown = cells.quoted(histories[row])
        if _ROUNDED.fullmatch(histories[row]):
            raise blame(f"the history {shown} was rounded as a number. {KEEP_AS_TEXT}", row)
        raise blame(f"the history {shown} may hold only 1, 0 and '.' (not looked for).", row)
    if lengths.min() == 0:
        raise blame("the history is missing.", int(lengths.argmin()))
    if lengths.min() < longest:
        if not any(text[0] == "0" and len(text) > 1 for text in histories):
            row = int((lengths < longest).argmax())
            raise blame(
                f"the history {cells.quoted(histories[row])} is shorter than others, and none "
                f"starts with 0: they lost their leading zeros in a spreadsheet. {KEEP_AS_TEXT}",
                row,
            )
        usual = int(np.bincount(lengths).argmax())
        row = int((lengths != usual).argmax())
        raise blame(
            f"the history {cells.quoted(histories[row])} has {lengths[row]} occasions, "
            f"but others have {usual}. Did some lose their leading zeros?",
            row,
        )
    codes = np.frombuffer(joined.encode(), dtype=np.uint8).reshape(len(histories), longest)
    return np.where(codes == ord("."), np.uint8(MISSED), codes - np.uint8(ord("0")))


def check_history_sizes(rows: int, occasions: int, blame: Blame) -> None:
    if occasions > MAX_OCCASIONS:
        raise blame(f"there are {occasions:,} occasions; the limit is {MAX_OCCASIONS:,}.", None)
    if rows * occasions > MAX_HISTORY_CELLS:
        raise blame(
            f"{rows:,} histories of {occasions:,} occasions are above the limit of "
            f"{MAX_HISTORY_CELLS:,} entries.",
            None,
        )


def live_histories(listed: Encounters, marking: Marking, closed: bool = False) -> Histories:
    """The histories of live captures, without the occasions on which nobody looked."""
    if marking.live_dead:
        listed = replace(listed, marks=_pairs(listed)[0])
    elif marking.live_dead is None and not closed and _looks_paired(listed):
        raise listed.blame(
            "these histories look like live-dead pairs (LDLD). Set live_dead = true to use their "
            "live captures, or live_dead = false if every digit is an occasion.",
            None,
        )
    caught, missed = listed.marks == CAUGHT, listed.marks == MISSED
    _check_animals(listed, caught)
    years = marking.occasions(caught.shape[1]) if listed.years is None else listed.years
    if closed:
        listed.refuse(
            listed.frequencies < 0,
            "a negative frequency is a loss on capture, and a population that loses animals "
            "is not closed. Leave these animals out and add them to the estimate of N.",
        )
    if missed.any():
        present = listed.frequencies != 0
        # A dot says nothing about an animal that was not yet marked, in an open population.
        at_risk = present[:, None] & (closed | np.logical_or.accumulate(caught, axis=1))
        sampled = (at_risk & ~missed).any(axis=0) | ~missed[present].any(axis=0)
        missed &= at_risk
        for group in np.unique(listed.groups):
            members = listed.groups == group
            skipped = missed[members].any(axis=0) & ~(at_risk & ~missed)[members].any(axis=0)
            missed[np.ix_(members, skipped)] = True
        years, caught, missed = years[sampled], caught[:, sampled], missed[:, sampled]
        if closed:
            listed.refuse(
                missed.any(axis=1),
                "in a closed population, an occasion can be missed ('.') only for all animals.",
            )
    if len(years) < 2:
        raise listed.blame("capture histories need at least two occasions.", None)
    return tally_histories(
        years,
        caught,
        np.abs(listed.frequencies),
        listed.frequencies < 0,
        listed.groups,
        listed.group_names,
        listed.ages,
        missed if missed.any() else None,
    )


def recovery_arrays(listed: Encounters, marking: Marking) -> tuple[MArray, ...]:
    """The recoveries in live-dead pairs, by group and age at ringing."""
    live, dead = _pairs(listed)
    _check_animals(listed, live == CAUGHT)
    listed.refuse(listed.frequencies < 0, "recoveries cannot have losses on capture.")
    years = marking.occasions(live.shape[1])
    found = dead == CAUGHT
    ringed_at = (live == CAUGHT).argmax(axis=1)
    looked = ~(dead == MISSED).any(axis=0)
    at_risk = np.arange(len(years)) >= ringed_at[:, None]
    listed.refuse(
        (at_risk & ~looked & (dead != MISSED)).sum(axis=1) > 0,
        "a year of recoveries can be missed ('.') only for all animals.",
    )
    if not looked.any():
        raise listed.blame("every year of recoveries is marked as missed ('.').", None)
    found_at = np.where(found.any(axis=1), found.argmax(axis=1), len(years))
    return tally_recoveries(listed, years, ringed_at, found_at, looked)


def tally_recoveries(
    listed: Encounters, years: Ints, ringed_at: Ints, found_at: Ints, looked: Flags
) -> tuple[MArray, ...]:
    """M-arrays from each row's occasions of ringing and of recovery (`len(years)` for never)."""
    classes = int(listed.ages.max()) + 1
    kinds, array = np.unique(listed.groups * classes + listed.ages, return_inverse=True)
    shape = (len(kinds), len(years), len(years) + 1)
    try:
        check_array_sizes(*shape)
    except InputError as error:
        raise listed.blame(str(error), None) from None
    totals = np.zeros(shape, dtype=np.int64)
    np.add.at(totals, (array, ringed_at, found_at), listed.frequencies)
    arrays = []
    for kind, counts in zip(kinds.tolist(), totals, strict=True):
        rows = np.flatnonzero(counts.any(axis=1) & (years <= years[looked][-1]))
        if rows.size:
            seen = counts[rows, :-1][:, looked]
            group, age = listed.group_names[kind // classes], kind % classes
            arrays.append(
                MArray(years[rows], counts[rows].sum(axis=1), years[looked], seen, group, age)
            )
    if not arrays:
        raise listed.blame("no animals were ringed before the last year of recoveries.", None)
    return tuple(arrays)


def _check_animals(listed: Encounters, caught: Flags) -> None:
    total = int(np.abs(listed.frequencies).sum())
    if not 0 < total <= MAX_ANIMALS:
        raise listed.blame(f"there are {total:,} animals, not from 1 to {MAX_ANIMALS:,}.", None)
    listed.refuse(np.asarray(~caught.any(axis=1)), "this history has no capture. Remove it.")


def _pairs(listed: Encounters) -> tuple[Marks, Marks]:
    """The live and the dead entries of LDLD histories."""
    if listed.marks.shape[1] % 2 or listed.years is not None:
        raise listed.blame(
            "live-dead histories need two digits for each year (LDLD): 1 if ringed or caught "
            "alive, then 1 if found dead before the next year.",
            None,
        )
    for wrong, cause in _pair_faults(listed.marks):
        listed.refuse(wrong, f"{cause} The histories are read as live-dead pairs (LDLD).")
    return listed.marks[:, ::2], listed.marks[:, 1::2]


def _pair_faults(marks: Marks) -> list[tuple[Flags, str]]:
    seen = marks == CAUGHT
    dead = seen[:, 1::2]
    last = marks.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    return [
        (seen.argmax(axis=1) % 2 == 1, "a recovery before ringing."),
        (dead.sum(axis=1) > 1, "this animal is found dead twice."),
        (dead.any(axis=1) & (last % 2 == 0), "this animal is caught alive after its death."),
    ]


def _looks_paired(listed: Encounters) -> bool:
    occasions = listed.marks.shape[1]
    if listed.years is not None or occasions % 2 or occasions < 6:
        return False
    marks = listed.marks[listed.frequencies != 0]
    return (
        np.abs(listed.frequencies).sum() >= _ENOUGH_TO_TELL
        and not any(wrong.any() for wrong, _ in _pair_faults(marks))
        and len(np.unique((marks == CAUGHT).argmax(axis=1))) > 1
    )
