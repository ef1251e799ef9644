"""Write a study as model.stan, data.json and init.json, for plain CmdStan."""

import argparse

from ipmstan.commands import _shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    parser.add_argument("folder", metavar="DIR", help="where to write the files")
    _shared.add_method(parser)
    _shared.add_seed(parser)
    parser.set_defaults(seed=1)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.export.folder import export
    from ipmstan.study.study_file import read_study

    study = read_study(arguments.study)
    print(export(study, arguments.folder, arguments.method, seed=arguments.seed), end="")
    return 0
