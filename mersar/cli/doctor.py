"""`mersar doctor`"""

import argparse
import json

from mersar.explore.doctor import check_settings, examine

FORMAT_VERSION = 1


def run(args: argparse.Namespace) -> int:
    """Every tool is optional, so a missing one is no failure. A setting that points at nothing is."""
    findings = examine()
    if args.json:
        tools = {each.name: {"found": each.found, "detail": each.detail} for each in findings}
        print(json.dumps({"format_version": FORMAT_VERSION, "tools": tools}, indent=2))
    else:
        width = max(len(each.name) for each in findings)
        for each in findings:
            print(f"{each.name:{width}}  {'ok     ' if each.found else 'MISSING'}  {each.detail}")
    check_settings()
    return 0
