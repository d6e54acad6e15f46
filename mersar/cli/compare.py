"""`mersar compare`"""

import argparse
import os
import sys
from pathlib import Path

from mersar.api.compare import compare
from mersar.cli.common import config_from, overrides_from, print_json
from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.explore.compare.text import comparison_text
from mersar.signals.readers.formats import read_capture


def run(args: argparse.Namespace) -> int:
    comparison = compare(
        _config(args), cells=args.cells, error=args.error, goal=args.goal, out=args.out, progress=True
    )
    summary = comparison.summary
    if args.json:
        print_json(summary)
        for line in (f"Signal: {summary['signal']}", *summary["notes"]):
            print(line, file=sys.stderr)
    elif args.out:
        print(comparison_text(summary, args.out))
        print(f"\nReport: {os.path.join(args.out, 'report.html')}")
    else:
        print(comparison)
        print("\nAdd --out DIR for the report, and a platform file for each winner.")
    return 0


def _config(args: argparse.Namespace) -> Config:
    """A platform file's length and rate are those of its own signal, not of the one that --input names."""
    config = config_from(args)
    if args.input is None:
        return config
    stale = {"signal.samples", "signal.rate"} - overrides_from(args).keys()
    if "signal.rate" in stale and config.signal.rate:
        capture = read_capture(Path(str(config.signal.file)), config.signal)
        if capture.times or not capture.rate:
            stale.remove("signal.rate")
    return load_config(config, dict.fromkeys(stale))
