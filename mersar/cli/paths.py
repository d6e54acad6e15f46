"""`mersar paths`"""

import argparse
import json

from mersar.plugin.native import CMAKE, INCLUDE, RDL

FORMAT_VERSION = 1


def run(args: argparse.Namespace) -> int:
    """With a flag it prints the path alone, for a build script."""
    paths = {"include": str(INCLUDE), "cmake": str(CMAKE), "rdl": str(RDL)}
    asked = {name: path for name, path in paths.items() if getattr(args, name)}
    if args.json:
        print(json.dumps({"format_version": FORMAT_VERSION, **(asked or paths)}, indent=2))
    elif asked:
        print("\n".join(asked.values()))
    else:
        print("\n".join(f"{name:8} {path}" for name, path in paths.items()))
    return 0
