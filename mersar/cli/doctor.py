"""`mersar doctor`"""

import argparse
import json

from mersar._format import columns
from mersar.explore.doctor import check_settings, examine

FORMAT_VERSION = 1


def run(args: argparse.Namespace) -> int:
    """Every tool is optional, so a missing one is no failure. A setting that points at nothing is."""
    findings = examine()
    if args.json:
        tools = {each.name: {"found": each.found, "detail": each.detail} for each in findings}
        print(json.dumps({"format_version": FORMAT_VERSION, "tools": tools}, indent=2))
    else:
        rows = [(each.name, "ok" if each.found else "MISSING", each.detail) for each in findings]
        print(*columns(rows, left=3), sep="\n")
    check_settings()
    return 0
