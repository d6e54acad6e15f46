"""`mersar process`"""

import argparse
import shlex
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar._files import write_text
from mersar._folder import writing
from mersar._format import columns, counted, labelled, significant
from mersar.cli.common import print_json
from mersar.config.file import parse_settings
from mersar.costs.figures import Design, Figures
from mersar.costs.process_file import FILE_NAME, ProcessFile, to_toml
from mersar.synthesis import designs, stimulus
from mersar.synthesis.flow import measure_process
from mersar.synthesis.library import read_library
from mersar.synthesis.tools import check_usable

_SHOWN_BITS = 12
_SHOWN = {
    "Conventional": (Design(), 0),
    "Window, about the last code": (Design("window", "previous"), 0),
    "Window, about mid-scale": (Design("window", "none"), _SHOWN_BITS // 2),
    "LSB-first": (Design("lsb-first", "previous"), 0),
    "Tracking": (Design("tracking", "previous"), 0),
}


def run(args: argparse.Namespace) -> int:
    folder, settings = Path(args.out or "process"), _reading_keys(args)
    check_usable()
    with writing(folder, "process", [FILE_NAME], inputs=[*args.library, *args.input]) as stage:
        signal = stimulus.recorded(args.input, settings) if args.input else stimulus.generated()
        library = read_library([Path(name) for name in args.library])
        process = measure_process(library, signal, designs.controllers(), designs.memories(), progress=True)
        write_text(stage / FILE_NAME, to_toml(process))
    if args.json:
        print_json(process.model_dump() | {"file": str(folder / FILE_NAME)})
    else:
        _show(process, folder / FILE_NAME)
    return 0


def _reading_keys(args: argparse.Namespace) -> dict[str, Any]:
    settings = parse_settings(args.set, "--set {}:".format)
    for key in settings:
        if not (args.input and (key.startswith("signal.") or key == "adc.bits")):
            raise InputError(
                f"--set {key}: has no effect here. `mersar process` takes keys only with --input, and only "
                "adc.bits and the signal keys, which say how to read it."
            )
    return settings


def _show(process: ProcessFile, path: Path) -> None:
    controllers, memories = len(process.controllers), len(process.flip_flops)
    facts = [
        ("Process", process.title),
        ("Checked", f"{counted(controllers, 'controller')} and {memories} memories passed their benches"),
        ("Memory", "Flip-flops at every size, because a cell library has no SRAM"),
        *(("Note", note) for note in process.notes),
    ]
    rows = [[f"At {_SHOWN_BITS} bits", "fJ a comparison", "Leakage, nW", "Area, µm²", "Loop, ns"]]
    figures = Figures(path)
    for name, (design, window_bits) in _SHOWN.items():
        logic = figures.controller(design, _SHOWN_BITS, window_bits)
        rows.append([name, *(f"{significant(figure, 3):,g}" for figure in logic[:4])])
    print(*labelled(facts, wrap=True), "", *columns(rows, left=1), sep="\n")
    print(f"\nUse it:  mersar run --set {shlex.quote(f'process.file={path}')}")
