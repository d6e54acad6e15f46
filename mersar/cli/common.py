"""What the commands share."""

import argparse
import json
from typing import Any

from mersar.config.file import load_config, parse_settings
from mersar.config.keys import Config


def overrides_from(args: argparse.Namespace) -> dict[str, Any]:
    overrides = parse_settings(args.set, "--set {}:".format)
    capture = getattr(args, "input", getattr(args, "file", None))
    return overrides if capture is None else overrides | {"signal.file": capture}


def config_from(args: argparse.Namespace) -> Config:
    return load_config(getattr(args, "platform", None), overrides_from(args))


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))
