"""`mersar paper`"""

import argparse
from pathlib import Path

from mersar.api.paper import reproduce
from mersar.cli.common import print_json
from mersar.explore import paper


def run(args: argparse.Namespace) -> int:
    folder = Path(args.out or "paper")
    rows = reproduce(folder, progress=True)
    if args.json:
        print_json(paper.document(rows))
        return 0
    print(paper.table_text(rows), "\n".join(paper.findings(rows)), sep="\n\n")
    print(f"\nThe paper's example. {paper.example_text()}")
    print(f"\nFigure:    {folder / 'figure8.png'}\nReport:    {folder / 'report.html'}")
    return 0
