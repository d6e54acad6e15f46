"""`mersar check`"""

import argparse
import sys
from pathlib import Path

from mersar._errors import InputError
from mersar._files import make_folder, write_text
from mersar.cli.common import overrides_from, print_json
from mersar.explore.check.runner import check
from mersar.explore.check.verdicts import as_document, as_junit


def run(args: argparse.Namespace) -> int:
    junit = None if args.junit is None else Path(args.junit)
    # `--junit *.toml` would take the first platform for the file to write.
    if junit and (junit.is_dir() or junit.suffix.lower() in (".toml", ".vcd")):
        raise InputError(f"--junit {args.junit}: must name the XML file to write, such as junit.xml.")
    result = check(
        args.paths,
        engines=args.engine or "embedded",
        overrides=overrides_from(args),
        out=args.out,
        update=args.update,
        progress=True,
    )
    if junit:
        make_folder(junit.parent)
        write_text(junit, as_junit(result))
    if args.json:
        print_json(as_document(result))
    else:
        print(result, flush=True)
    errors = dict.fromkeys(verdict.error for verdict in result.verdicts if verdict.error)
    for error in errors:
        print(f"mersar: {error}", file=sys.stderr)
    return 2 if errors else 0 if result.passed else 1
