"""`mersar run`"""

import argparse
import os
import shlex
import sys

from mersar.api.run import simulate
from mersar.cli.common import config_from, print_json
from mersar.run.result import record_of


def run(args: argparse.Namespace) -> int:
    result = simulate(
        config_from(args),
        engine=args.engine,
        keep_samples=False,
        out=args.out,
        trace=args.trace,
        table=args.table,
        progress=True,
    )
    if args.json:
        print_json(result.summary)
        record = record_of(result)
        for line in (f"Signal: {record.signal}", *record.notes):
            print(line, file=sys.stderr)
        return 0
    print(result)
    if args.out:
        print(f"\nReport:    {os.path.join(args.out, 'report.html')}")
        if os.path.exists(save_file := os.path.join(args.out, "trace.gtkw")):
            print(f"Waveform:  gtkwave {shlex.quote(save_file)}")
    return 0
