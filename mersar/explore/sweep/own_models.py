"""Carries the user's own models to the workers."""

import os
import pickle
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType

from mersar._errors import InputError
from mersar.platform.converter import Models

_STANDARD_LIBRARY = os.path.dirname(os.__file__)


def packed(models: Models) -> bytes:
    """The classes with their code, and with what they use of the user's own modules, as it is now.

    Sent by name, a script's class would not be found, and a Dask worker would run whichever version of a
    module it imported first.
    """
    try:
        import cloudpickle
    except ImportError:
        raise InputError("A sweep of your own models needs cloudpickle: pip install cloudpickle") from None
    with suppress(Exception), ExitStack() as stack:
        registered = cloudpickle.list_registry_pickle_by_value()
        for name, module in sys.modules.copy().items():
            if name not in registered and _is_the_users(name, module):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(dict(models)))
    # A module that holds something such as a lock can still be imported by its name.
    try:
        return bytes(cloudpickle.dumps(dict(models)))
    except (pickle.PicklingError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"A sweep runs in other processes, and a model holds something that cannot go there ({error}). "
            "Create it in the model's __init__."
        ) from None


def _is_the_users(name: str, module: object) -> bool:
    if type(module) is not ModuleType or name.partition(".")[0] in ("mersar", "__main__"):
        return False
    file = vars(module).get("__file__")
    if vars(module).get("__name__") != name or not (isinstance(file, str) and file.endswith(".py")):
        return False
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return not is_installed and not file.startswith(os.path.join(_STANDARD_LIBRARY, ""))
