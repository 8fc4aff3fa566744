import gzip

import pytest

from rpbench import InputError
from rpbench.formats import text
from tests.formats.saving import written


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_encoding_gives_the_same_text(tmp_path, encoding, pack):
    path = written(tmp_path, "a", pack("Zoë 1\r\n2\r3\n".encode(encoding)))
    assert text.read_text(path) == "Zoë 1\n2\n3\n"


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    assert text.read_text(written(tmp_path, "a", "Zoë".encode() + b" caf\xe9")) == "Zoë café"


def test_suffix_ignores_case_and_gzip():
    assert [text.suffix(name) for name in ("A.DAT-S.GZ", "G1", "a.b/G1.gz")] == [".dat-s", "", ""]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04...", "zip archive"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (gzip.compress(b"1 2\n" * 100)[:-10], "truncated or damaged"),
    ],
)
def test_unreadable_content_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        text.read_text(written(tmp_path, "a", content))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        text.read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        text.read_text(tmp_path)


def test_the_limit_applies_after_decompression(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        text.read_text(written(tmp_path, "a.gz", gzip.compress(b" " * 1001)))


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = written(tmp_path, "a", "old")
    with pytest.raises(KeyboardInterrupt), text.writing(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
