"""`mersar paths`"""

import argparse
import json

from mersar.plugin.native import CMAKE, INCLUDE

FORMAT_VERSION = 1


def run(args: argparse.Namespace) -> int:
    """With a flag it prints the folder alone, for a build script."""
    folders = {"include": str(INCLUDE), "cmake": str(CMAKE)}
    asked = {name: folder for name, folder in folders.items() if getattr(args, name)}
    if args.json:
        print(json.dumps({"format_version": FORMAT_VERSION, **(asked or folders)}, indent=2))
    elif asked:
        print("\n".join(asked.values()))
    else:
        print("\n".join(f"{name:8} {folder}" for name, folder in folders.items()))
    return 0
