"""`mersar tree`"""

import argparse
from pathlib import Path

from mersar.cli.common import config_from, print_json
from mersar.explore.export import describe, export, trained_plan
from mersar.wording.tree_text import tree_text


def run(args: argparse.Namespace) -> int:
    plan = trained_plan(config_from(args))
    facts = describe(plan)
    written = export(plan, Path(args.out)) if args.out else []
    if args.json:
        print_json(facts)
        return 0
    print(tree_text(plan.words, plan.config.adc.bits))
    print(
        f"\nMean {facts['mean_comparisons']:.2f} comparisons, against an entropy of "
        f"{facts['entropy']:.2f} bits. One bank holds {facts['bank_bits']:,} bits."
    )
    for warning in facts["warnings"]:
        print(f"Warning: {warning}")
    if written:
        print(f"Wrote {', '.join(map(str, written))}")
    return 0
