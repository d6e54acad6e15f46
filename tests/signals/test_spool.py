"""A long capture's temporary file."""

import os

import numpy as np

from mersar.signals import capture


def test_reading_leaves_the_offset_that_a_fork_would_share(monkeypatch):
    monkeypatch.setattr(capture, "_MOST_IN_MEMORY", 80)
    spool = capture.spooled([np.arange(10.0)])
    assert spool.read(8, 10).tolist() == [8, 9]
    spool.append(np.arange(10.0, 5000))
    assert spool.at(4999) == 4999
    offset = os.lseek(spool._file.fileno(), 0, os.SEEK_CUR)
    assert spool.read(9, 12).tolist() == [9, 10, 11]
    assert os.lseek(spool._file.fileno(), 0, os.SEEK_CUR) == offset
