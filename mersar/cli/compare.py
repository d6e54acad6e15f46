"""`mersar compare`"""

import argparse
import os
from pathlib import Path

from mersar.api.compare import compare
from mersar.cli.common import config_from, overrides_from, print_json
from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.signals.readers.formats import read_capture


def run(args: argparse.Namespace) -> int:
    comparison = compare(
        _config(args), cells=args.cells, error=args.error, goal=args.goal, out=args.out, progress=True
    )
    if args.json:
        print_json(comparison.summary)
    else:
        print(comparison)
        if args.out:
            print(f"\nReport: {os.path.join(args.out, 'report.html')}")
            if comparison.summary["best"]:
                print(f"Best:   {os.path.join(args.out, 'best.toml')}")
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
