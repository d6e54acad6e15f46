"""`mersar inspect`: show how a capture is understood."""

import argparse
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path

from mersar._format import format_rate, labelled
from mersar.cli.common import config_from, print_json
from mersar.explore.inspection import Inspection, inspect_capture
from mersar.signals.names import listed

FORMAT_VERSION = 1


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    found = inspect_capture(Path(args.file), config.signal, bits=config.adc.bits, seed=config.seed)
    if args.json:
        print_json({"format_version": FORMAT_VERSION, **asdict(found)})
        return 0
    lines = labelled(_rows(found))
    lines += [f"warning: {warning}" for warning in found.warnings]
    lines += [f"note: {note}" for note in found.notes]
    print("\n".join(lines))
    return 0


def _rows(found: Inspection) -> list[tuple[str, str]]:
    span = "no finite value" if found.min is None else f"{found.min:.8g} to {found.max:.8g} {found.unit}"
    chosen = f" (reading {found.channel})" if len(found.channels) > 1 else ""
    rows = [
        ("file", found.file),
        ("format", found.format),
        ("channels", listed(found.channels) + chosen),
        ("samples", f"{found.samples:,}"),
        ("rate", format_rate(Fraction(found.rate)) if found.rate else "none in the file"),
        ("range", span.rstrip() + (f", and {found.over_range:,} over range" if found.over_range else "")),
        ("scale", found.scale + (f"; {found.clipped:,} clipped" if found.clipped else "")),
    ]
    if found.entropy is not None:
        used = f"{found.codes_used:,} of {2**found.bits:,} codes in use"
        rows.append(("entropy", f"{found.entropy:.3f} of {found.bits} bits, with {used}"))
    if found.run:
        rows.append(("run", found.run))
    return rows
