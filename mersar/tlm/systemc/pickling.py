"""Carries models to a child process, and their exceptions back, so that a traceback reads as usual."""

import ast
import contextlib
import io
import marshal
import pickle
import sys
import traceback
from types import CodeType, TracebackType
from typing import Any

import cloudpickle
from tblib import pickling_support

_Place = tuple[str, str, int, int, int, int]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        # cloudpickle would leave out the name of the code's file, and tblib the columns of its line.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, TracebackType):
            return _traceback, ([_place(frame) for frame in traceback.extract_tb(value)],)
        return super().reducer_override(value)


def dumps(value: object) -> bytes:
    """Classes and functions that no module holds, such as a script's, go with their code."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def portable(error: BaseException) -> BaseException:
    """The error itself if it survives the trip, else the nearest class of it that does, with its text."""
    kind: Any
    for kind in (None, *type(error).__mro__):
        with contextlib.suppress(Exception):
            copy = error
            if kind:
                copy = kind.__new__(kind).with_traceback(error.__traceback__)
                copy.args = (str(error),)
            pickling_support.install(copy)
            pickle.loads(dumps(copy))
            return copy
    raise error


def _place(frame: traceback.FrameSummary) -> _Place:
    line = frame.lineno or 1
    return frame.filename, frame.name, line, frame.end_lineno or line, frame.colno or 0, frame.end_colno or 0


def _traceback(places: list[_Place]) -> TracebackType | None:
    """Each frame comes from a statement that is compiled to lie at its place, and fails."""
    inner = None
    for file, name, line, end_line, column, end_column in reversed(places):
        tree = ast.parse("raise LookupError")
        for node in ast.walk(tree):
            vars(node).update(lineno=line, end_lineno=end_line, col_offset=column, end_col_offset=end_column)
        try:
            exec(compile(tree, file, "exec").replace(co_name=name), {})
        except LookupError:
            made = sys.exc_info()[2].tb_next  # type: ignore[union-attr]
            assert made
            inner = TracebackType(inner, made.tb_frame, made.tb_lasti, line)
    return inner
