"""`mersar sweep`"""

import argparse
import os
import sys

from mersar.api.sweep import sweep
from mersar.cli.common import config_from, print_json
from mersar.explore.sweep import sweep_text
from mersar.explore.sweep.files import FORMAT_VERSION, TABLE_NAME
from mersar.explore.sweep.grid import parse_over
from mersar.explore.sweep.text import failures_of
from mersar.explore.sweep.trade_offs import TradeOffs


def run(args: argparse.Namespace) -> int:
    out = "sweep" if args.out is None else args.out
    result = sweep(
        config_from(args),
        parse_over(args.over),
        engine=args.engine,
        out=out,
        jobs=args.jobs,
        scheduler=args.scheduler,
        progress=True,
    )
    failed = [row for row in result.rows if row["error"] is not None]
    if args.json:
        counts = {"points": len(result.rows), "resumed": result.resumed, "failed": len(failed)}
        print_json({"format_version": FORMAT_VERSION, "keys": result.keys, **counts, "rows": result.rows})
    else:
        print(sweep_text(result, with_failures=False))
        warned = sum(bool(row["warnings"]) for row in result.rows)
        print(
            f"\nPoints:    {len(result.rows)} ({result.resumed} kept from an earlier sweep, "
            f"{warned} with warnings, {len(failed)} failed)"
        )
        print(f"Table:     {os.path.join(out, TABLE_NAME)}")
        print(f"Report:    {os.path.join(out, 'report.html')}", flush=True)
    for line in failures_of(TradeOffs(result.keys, result.rows)):
        print(f"mersar: {line}", file=sys.stderr)
    return 1 if failed else 0
