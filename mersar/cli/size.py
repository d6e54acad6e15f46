"""`mersar size`"""

import argparse
import os
import sys

from mersar.api.size import size
from mersar.cli.common import config_from, print_json
from mersar.explore.size import figures_of


def run(args: argparse.Namespace) -> int:
    sizing = size(
        config_from(args),
        args.loss,
        depth=args.depth,
        error=args.error,
        engine=args.engine,
        out=args.out,
        progress=True,
    )
    if args.json:
        print_json(sizing.summary)
        figures = figures_of(sizing)
        print(f"Signal: {figures['signal']}", *figures["notes"], sep="\n", file=sys.stderr)
    else:
        print(sizing)
        if args.out:
            print(f"\nReport: {os.path.join(args.out, 'report.html')}")
    return 0
