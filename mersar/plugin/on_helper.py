"""The C++ module of mersar.h, in a Python host."""

import atexit
import ctypes
import os
import pickle
import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar._files import write_text
from mersar.config.keys import Config
from mersar.plugin import native
from mersar.plugin.fast.link import Request
from mersar.results.record import Record
from mersar.tlm.systemc import bridge

_START = "import sys; *sys.path[:], _ = sys.argv[1:]; from mersar.api.helper import main; sys.exit(main())"


class OnHelper:
    def __init__(
        self,
        name: str,
        config: Config,
        signal: ArrayLike | None,
        keep_samples: bool,
        trace: Path | None,
        socket_bits: int,
    ) -> None:
        cpp = native.load()
        if isinstance(signal, np.ndarray) and not isinstance(signal, np.ma.MaskedArray):
            signal = np.asarray(signal)
        try:
            job = (str(cpp.full_name(name)), config, signal, keep_samples, bridge.resolution_exponent())
            pickled = np.frombuffer(pickle.dumps(job), dtype=np.uint8)
        except (pickle.PicklingError, TypeError, AttributeError):
            raise InputError(
                f"signal is a {type(signal).__name__}. Give an array or a list of numbers."
            ) from None
        command = [sys.executable, "-c", _START, *map(os.fspath, sys.path)]
        opened = cpp.opened_helper(command, pickled.ctypes.data, len(pickled))
        if problem := str(opened.problem):
            raise InputError(problem)
        self._trace = trace.absolute() if trace else None
        self._owner = os.getpid()
        if trace:
            # A place that cannot be written is refused now, not after the run.
            write_text(trace.with_suffix(".gtkw"), "")
            atexit.register(self.close)
        self.module = cpp.attached_adc[socket_bits].make(name, opened)

    def record(self) -> Record:
        size = self.module.request(Request.RECORD.value)
        answer: Record | InputError = pickle.loads(ctypes.string_at(self.module.answer_address(), size))
        if isinstance(answer, InputError):
            raise answer
        return answer

    def close(self) -> None:
        if self._trace and os.getpid() == self._owner:
            trace, self._trace = self._trace, None
            self.module.trace_from_the_start(os.fsencode(trace))
