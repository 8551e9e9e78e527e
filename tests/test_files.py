import io
import os
import re
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from toggleframe import ToggleframeError, files

COMMENTS = re.compile(r"#[^\n]*")
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(encoding, newline):
    text = "name = θ₅\nnext 😀\n"
    mark = "\ufeff" if encoding.startswith("utf-32-") else ""
    assert files.decode((mark + text).replace("\n", newline).encode(encoding), "f") == text


def test_a_legacy_code_page_is_tolerated_only_in_comments():
    assert files.decode("a = 1 # é\n".encode("cp1252"), "f", comments=COMMENTS) == "a = 1 # ?\n"
    with pytest.raises(ToggleframeError, match="f, line 2: byte 0xE9 is not UTF-8"):
        files.decode("# é\r\nb = é".encode("cp1252"), "f", comments=COMMENTS)


@pytest.mark.parametrize(
    ("data", "cause"),
    [("abc".encode("utf-16")[:-1], "UTF-16.*damaged"), (b"\x89PNG\0\0\0", "not a text file")],
)
def test_what_is_not_text(data, cause):
    with pytest.raises(ToggleframeError, match=cause):
        files.decode(data, "f")


@given(st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\0", b"a\0b\0", b"#"]), st.binary())
def test_any_bytes_give_clean_text_or_our_error(start, rest):
    try:
        text = files.decode(start + rest, "f", comments=COMMENTS)
    except ToggleframeError:
        return
    assert not {"\r", "\0"} & set(text.encode().decode())


def test_the_size_limit_is_exact(tmp_path):
    (tmp_path / "f").write_bytes(b"12345")
    assert files.read_bytes(tmp_path / "f", max_bytes=5) == b"12345"
    with pytest.raises(ToggleframeError, match="larger than the limit"):
        files.read_bytes(tmp_path / "f", max_bytes=4)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such file"), (".", "directory"), ("empty", "empty"), ("a\0", "null")]
)
def test_what_cannot_be_read(tmp_path, name, cause):
    (tmp_path / "empty").touch()
    with pytest.raises(ToggleframeError, match=cause):
        files.read_text(tmp_path / name, max_bytes=10)


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a\r\n")))
    assert files.read_text("-", max_bytes=10) == "a\n"
    with pytest.raises(ToggleframeError, match="standard input is empty"):
        files.read_text("-", max_bytes=10)


def test_replacing_a_file_keeps_its_mode_and_the_link_to_it(tmp_path):
    real, link = tmp_path / "real file", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    files.write_file(link, "θ\n")
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == ("θ\n".encode(), 0o640)
    assert link.is_symlink()
    assert sorted(tmp_path.iterdir()) == [link, real]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left on device"), ToggleframeError)],
)
@pytest.mark.parametrize("existing", [[], ["old"]])
def test_an_interrupted_write_changes_nothing(tmp_path, monkeypatch, failure, raised, existing):
    def fail(descriptor):
        raise failure

    for content in existing:
        (tmp_path / "out").write_text(content)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        files.write_file(tmp_path / "out", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == existing


def test_the_scratch_path_has_the_suffix_that_writers_look_at(tmp_path):
    with files.atomic_path(tmp_path / "plot.png") as scratch:
        assert scratch.suffix == ".png"
        scratch.write_text("new")
        assert not (tmp_path / "plot.png").exists()
    assert (tmp_path / "plot.png").read_text() == "new"


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "a folder"), ("absent/out", "does not exist"), ("pipe", "not a regular file")]
)
def test_what_cannot_be_written(tmp_path, name, cause):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ToggleframeError, match=cause):
        files.write_file(tmp_path / name, "new")


def test_an_older_version_is_accepted():
    assert files.check_format({"format": "toggleframe.job", "version": 1}, "f", kind="job", version=2) == 1


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ([], "must have format"),
        ({"format": "toggleframe.noise", "version": 1}, "toggleframe.job.*toggleframe.noise"),
        *(
            ({"format": "toggleframe.job", "version": bad}, "whole version")
            for bad in (None, 0, True, "1", 1.0)
        ),
        ({"format": "toggleframe.job", "version": 3}, "version 3.*up to 2.*Upgrade"),
    ],
)
def test_other_formats_and_versions_are_refused(document, cause):
    with pytest.raises(ToggleframeError, match=cause):
        files.check_format(document, "f", kind="job", version=2)
