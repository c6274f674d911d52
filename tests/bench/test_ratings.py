import pytest

from hdrtm_cli.bench.ratings import opinion_scores
from hdrtm_cli.errors import FileError

TEXT = "scene,operator,score\na,été,7.5\nb,été,5.5\na,'=x,2\nb,'=x,\n"


def scores(tmp_path, content, copies=1):
    (tmp_path / "r.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [tuple(row.values()) for row in opinion_scores([str(tmp_path / "r.csv")] * copies)]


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


def test_viewers_are_pooled(tmp_path):
    assert scores(tmp_path, TEXT, copies=2)[0] == ("été", 4, 6.5, pytest.approx((4 / 3) ** 0.5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("5.5", "9"), "line 3: .*1 to 8"),
        (TEXT.replace("5.5", "5.25"), "halves"),
        (TEXT.replace("5.5", "5,5"), "line 3: more values"),
        (TEXT.encode("cp1252"), "line 2: .*UTF-8"),
        ("a,b\n1,2\n", "no 'operator'"),
        ("scene,operator,score\n", "no ratings"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(FileError, match=message):
        scores(tmp_path, content)
