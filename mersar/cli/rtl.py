"""`mersar rtl`"""

import argparse
import shlex
from pathlib import Path
from typing import Any

from mersar._format import counted
from mersar.cli.common import config_from, print_json
from mersar.explore.rtl import write_rtl


def run(args: argparse.Namespace) -> int:
    folder = args.out or "rtl"
    facts = write_rtl(config_from(args), Path(folder), args.samples)
    if args.json:
        print_json(facts)
        return 0
    print(f"Controller:  {_controller(facts)}")
    print(f"Signal:      {facts['signal']}")
    for note in facts["notes"]:
        print(f"Note:        {note}")
    print(f"Vectors:     {_vectors(facts)}")
    for warning in facts["warnings"]:
        print(f"Warning:     {warning}")
    print(f"\nCheck it:    make -C {shlex.quote(folder)}")
    print(f"Check yours: make -C {shlex.quote(folder)} CONTROLLER=my_controller.sv")
    return 0


def _controller(facts: dict[str, Any]) -> str:
    parameters = facts["parameters"]
    parts = [counted(parameters["BITS"], "bit"), f"{parameters['SEARCH']} search"]
    if parameters["NODES"]:
        parts.append(f"a memory of {counted(parameters['NODES'], 'word')} of {facts['node_bits']} bits")
    if parameters["WINDOW_BITS"]:
        parts.append(f"a window of {1 << parameters['WINDOW_BITS']:,} codes")
    if parameters["PREDICT"] != "none":
        parts.append(f"{parameters['PREDICT']} prediction")
    if parameters["HURRY"]:
        parts.append(f"hurrying by {'its own timer' if parameters['CELLS'] else 'the budget port'}")
    return ", ".join(parts)


def _vectors(facts: dict[str, Any]) -> str:
    parts = [f"the first {counted(facts['samples'], 'sample')}", counted(facts["clocks"], "clock")]
    if dropped := facts["samples"] - facts["converted"]:
        parts.append(f"{dropped:,} dropped")
    if facts["cut"]:
        parts.append(f"{facts['cut']:,} cut")
    if facts["tree_loads"]:
        parts.append(f"{counted(facts['tree_loads'], 'tree load')} by the DSP, which the bench replays")
    return ", ".join(parts)
