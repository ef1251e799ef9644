"""Write a ready study on simulated data, to run or adapt."""

import argparse
import shlex

from ipmstan.examples.catalogue import NAMES, copy_example


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help=f"one of {', '.join(NAMES)}")
    parser.add_argument("folder", metavar="DIR", help="a new or empty folder")


def run(arguments: argparse.Namespace) -> int:
    study_file = copy_example(arguments.name, arguments.folder)
    print(f"Wrote the {arguments.name} example, whose data are simulated. To fit it:")
    print(f"  ipmstan fit {shlex.quote(str(study_file))}")
    return 0
