import unicodedata

import pytest

from hdrtm_cli.errors import FileError
from hdrtm_cli.research.bench.ratings import opinion_scores

TEXT = "scene,operator,score\na,été,7.5\nb,été,5.5\na,'=x,2\nb,'=x,\n"


def pooled(*paths):
    warnings = []
    rows = opinion_scores(list(map(str, paths)), warnings.append)
    return [tuple(row.values()) for row in rows], warnings


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def scores(tmp_path, content):
    return pooled(saved(tmp_path / "r.csv", content))[0]


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace(",", "\t").encode("utf-16"),
        "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
        "My ratings,,\n\n" + TEXT.replace("score", " Score ") + ",,\n",
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, content):
    assert scores(tmp_path, content) == [("été", 2, 6.5, pytest.approx(2**0.5)), ("=x", 1, 2, None)]


def test_viewers_are_pooled_under_one_spelling(tmp_path):
    contents = {
        "plain": TEXT,
        "mac": unicodedata.normalize("NFD", TEXT),
        "excel": TEXT.encode("cp1252"),
        "garbled": TEXT.encode().decode("cp1252"),
    }
    rows, (warning,) = pooled(*(saved(tmp_path / name, text) for name, text in contents.items()))
    assert rows == [("été", 8, 6.5, pytest.approx((8 / 7) ** 0.5)), ("=x", 4, 2, 0)]
    assert warning.endswith("excel: not UTF-8, so read as Windows-1252, as in 'été'")


def test_case_does_not_split_an_operator_and_the_commonest_spelling_is_shown(tmp_path):
    text = "operator,score\nNATURAL,2\nnatural,4\nnatural,6\nÉTÉ,1\nété,1\n"
    assert scores(tmp_path, text) == [("natural", 3, 4, 2), ("ÉTÉ", 2, 1, 0)]


def test_a_file_counts_once_under_any_name_but_a_copy_is_another_viewers(tmp_path):
    first, copy = saved(tmp_path / "a.csv", TEXT), saved(tmp_path / "copy.csv", TEXT)
    (tmp_path / "link.csv").hardlink_to(first)
    rows, warnings = pooled(first, first, f"{tmp_path}/./a.csv", tmp_path / "link.csv")
    assert rows[0][:2] == ("été", 2) and "counts once" in warnings[0]
    rows, (warning,) = pooled(first, copy)
    assert rows[0][:2] == ("été", 4) and "both count" in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("5.5", "9"), "line 3: .*1 to 8"),
        (TEXT.replace("5.5", "5.25"), "halves"),
        (TEXT.replace("5.5", "5,5"), "line 3: more values"),
        (TEXT.encode("cp437").replace(b"t\x82", b"\x81"), "line 2: .*UTF-8"),
        ("a,b\n1,2\n", "no 'operator'"),
        ("scene,operator,score\n", "no ratings"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(FileError, match=message):
        scores(tmp_path, content)
