import pytest

from mersar._errors import InputError
from mersar._text import read_text

TEXT = '# 5 \u00b5s\n[signal]\nfile = "caf\u00e9.csv"\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"],
)
def test_any_encoding_reads_the_same(tmp_path, encoding, newline):
    (path := tmp_path / "a.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path, 1000) == TEXT


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing", "does not exist"),
        (".", "is a folder"),
        ("binary", "not a text file"),
        ("large", "limit of 300"),
    ],
)
def test_refusals(tmp_path, name, message):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "large").write_text("x" * 301)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, 300)
