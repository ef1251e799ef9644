"""Turn capture histories into m-arrays, by group and age."""

import argparse
import os
import sys
from typing import Any

from ipmstan.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a MARK file, a table of histories, or a row per capture")
    add("-o", "--output", metavar="FILE.csv", help="write here instead of to standard output")
    add("--recoveries", action="store_true", help="the data are dead recoveries, not recaptures")
    add("--first-year", type=int, metavar="YEAR", help="the year of the first occasion")
    add("--groups", type=_names, metavar="A,B", help="the groups, as a MARK file orders them")
    ages = parser.add_mutually_exclusive_group().add_argument
    ages("--ages", type=_names, metavar="A,B", help="the labels of the ages, youngest first")
    ages("--age-classes", type=int, metavar="N", help="the number of age classes (default: 1)")
    add(
        "--column",
        action="append",
        type=_pair,
        default=[],
        metavar="OURS=YOURS",
        help="use your column as one of ours, as in group=Sex; may be repeated",
    )
    add("--sheet", help="the sheet of a workbook")
    add("--encoding", help="the file's encoding, if it is not Unicode or Windows-1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    add("--individual-covariates", type=int, metavar="N", help="columns to skip in a MARK file")
    add("--year-start", type=int, default=1, metavar="MONTH", help="the month that starts a year")
    either = argparse.BooleanOptionalAction
    add("--day-first", action=either, help="whether dates give the day before the month")
    add("--live-dead", action=either, help="whether recaptures come as live-dead pairs")


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.data.datasets import Recaptures, Recoveries
    from ipmstan.data.limits import MAX_ARRAYS
    from ipmstan.data.marray_tables import marray_frame
    from ipmstan.data.spreadsheet import table_text, write_table

    classes = 1 if arguments.age_classes is None else arguments.age_classes
    if not 1 <= classes <= MAX_ARRAYS:
        raise InputError(f"--age-classes must be from 1 to {MAX_ARRAYS:,}.")
    if arguments.output and _same_file(arguments.output, arguments.file):
        raise InputError(f"{arguments.output}: the output would replace the data.")
    ages = arguments.ages or ([str(age) for age in range(classes)] if classes > 1 else [])
    passed_on = ("first_year", "groups", "ages", "sheet", "encoding", "decimal", "year_start")
    keys: dict[str, Any] = {
        key: getattr(arguments, key) for key in (*passed_on, "day_first", "individual_covariates")
    }
    # Of the rates, only the number of age classes shapes the arrays.
    keys |= {"columns": dict(arguments.column), "survival": ["phi"] * max(len(ages), 1)}
    if arguments.recoveries:
        arrays = Recoveries(arguments.file, reporting="r", **keys).arrays
    else:
        arrays = Recaptures(
            arguments.file, recapture="p", live_dead=arguments.live_dead, **keys
        ).arrays

    frame = marray_frame(arrays, arguments.recoveries, ages)
    if arguments.output:
        write_table(frame, arguments.output)
    else:
        sys.stdout.write(table_text(frame))
    releases = sum(int(array.released.sum()) for array in arrays)
    pooled = "" if ages else " Ages are pooled: see --ages and --age-classes."
    print(f"{releases:,} releases in {len(arrays)} m-array(s).{pooled}", file=sys.stderr)
    return 0


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _pair(text: str) -> tuple[str, str]:
    ours, equals, yours = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' should look like group=Sex")
    return ours, yours


def _same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)
