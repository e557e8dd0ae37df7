"""Map how often each method unfolds, over sampling interval and SNR.

The scene is the paper's main one, at intervals up to Nyquist's. The default estimator is shown
beside plain unwrapping, HOD, RCS and the MILP.
"""

import argparse

from .. import paper
from ._experiment_options import add_options, settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, trials=10)


def run(args: argparse.Namespace) -> int:
    print(*paper.success_map(args.output, coarse=args.quick, **settings(args)), sep="\n")
    return 0
