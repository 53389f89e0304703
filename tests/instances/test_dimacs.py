import gzip
import lzma

import numpy as np
import pytest

import netpivot
from netpivot.instances.formats import storage

TEXT = "c two ways\np min 3 3\nn 1 4\nn 3 -4\na 1 2 0 3 1\na 2 3 1 9 1\na 1 3 0 9 5\n"
FORMS = {
    "plain": TEXT.encode(),
    "windows": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.replace("two", "deux façons €").encode("cp1252"),
    "blanks": TEXT.replace(" ", " \t").replace("\n", " \n\n  ").encode(),
    "no last newline": TEXT.rstrip().encode(),
    "node lines anywhere": ("n 3 -4\n" + TEXT.replace("n 3 -4\n", "").replace("n 1 4\n", "") + "n 1 +4\n").encode(),
    "other spellings": TEXT.replace("9 5", "inf 5.0")
    .replace("0 3 1", "0 0.3e1 01")
    .replace("-4", "\u22124")
    .upper()
    .encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode("utf-16")),
}


def read(tmp_path, content, name="case.min"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return netpivot.read(tmp_path / name)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["case.min", "no extension"])
def test_every_form_gives_the_same_answer(form, name, tmp_path):
    solution = netpivot.solve(read(tmp_path, FORMS[form], name))
    assert solution.objective == 11 and solution.arc_table()["to"].tolist() == [2, 3, 3]


@pytest.mark.parametrize("size", [5, 7, 16])
def test_a_chunk_may_end_anywhere(size, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "CHUNK", size)
    with pytest.raises(netpivot.InputError, match="line 7: node 4"):
        read(tmp_path, TEXT.replace("a 1 3", "a 1 4").replace("\n", "\r\n"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a 1 3 0 9 5\n", "", "line 6: the file ends after 2 of its 3 arcs"),
        ("0 9 5\n", "0", "line 7: .* has 3; is the file truncated"),
        ("0 3 1", "0 3 1 7", "line 5: .* has 6"),
        ("p min 3 3", "p min 3 2", "line 7: .* only 2 arcs"),
        ("a 2 3", "a 2 4", "line 6: node 4 is out of range"),
        ("a 2 3", "a 0 3", "line 6: node 0 is out of range"),
        ("a 2 3", "a 2 2.5", "line 6: node 2.5"),
        ("n 3 -4", "n 1 -4", "line 4: node 1 is listed twice"),
        ("9 5", "9 NaN", "line 7: 'NaN' is not a number"),
        ("9 5", "9 -inf", "line 7: .*cost is -inf"),
        ("9 5", "9 5,5", "line 7: .*decimals with a point"),
        ("9 5", "9 99999999999999999999", "line 7: .*overflow"),
        ("1 9 1", "1 0 1", "line 6: .*below the lower bound"),
        ("n 1 4", "n 1 inf", "line 3: node 1: supply is inf"),
        ("n 1 4", "x 1 4", "line 3: a line cannot start with 'x'"),
        ("n 1 4", "p min 3 3", "line 3: .*second problem line"),
        ("p min 3 3\n", "", "no problem line"),
        ("p min", "p sp", "line 2: the problem type"),
        ("p min 3 3", "p min 3 900000000000", "line 2: .*GiB of memory"),
        ("p min 3 3", "p min 3 -3", "line 2: expected"),
    ],
)
def test_faults_name_their_line(old, new, message, tmp_path):
    with pytest.raises(netpivot.InputError, match=f"case.min: .*{message}"):
        read(tmp_path, TEXT.replace(old, new))


def test_numbers_are_read_to_the_last_digit(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=900) * 10.0 ** rng.integers(-8, 12, 900)
    words = [f"{value:.{rng.integers(0, 18)}{rng.choice(['f', 'g'])}}" for value in values]
    network = read(tmp_path, "p min 2 900\n" + "".join(f"a 1 2 0 {2**60 + 1} {word}\n" for word in words))
    assert network.cost.tolist() == list(map(float, words)) and network.capacity[0] == 2**60 + 1


def test_max_flow_counts_net_outflow(tmp_path):
    text = "p max 3 4\nn 1 s\nn 3 t\na 1 2 5\na 2 1 4\na 2 3 2\na 1 3 1\n"
    assert netpivot.solve(read(tmp_path, text, "case.max")).objective == 3


def test_an_assignment(tmp_path):
    text = "p asn 4 4\nn 1\nn 2\na 1 3 1\na 1 4 2\na 2 3 2\na 2 4 9\n"
    assert netpivot.solve(read(tmp_path, text, "case.asn")).objective == 4


def test_efpgn(tmp_path):
    text = "p efpgn 3 2 1\na 1 2 0 9 1 0.5 1\na 1 3 0 9 2 1 1\nn 1 4\nn 2 -1\nn 3 -2\n"
    assert netpivot.solve(read(tmp_path, text, "case.efpgn")).objective == 6
    with pytest.raises(netpivot.InputError, match="line 3: set 2 is out of range"):
        read(tmp_path, text.replace("2 1 1", "2 1 2"), "case.efpgn")


@pytest.mark.parametrize("name", ["bomb.min.xz", "bomb.csv.xz"])
def test_a_file_that_unpacks_without_end_is_refused(name, tmp_path):
    with pytest.raises(netpivot.InputError, match="200 times its size"):
        read(tmp_path, lzma.compress((b"c" + b" " * 1000 + b"\n") * 1000) * 5000, name)


def test_missing_truncated_and_endless(tmp_path):
    with pytest.raises(netpivot.InputError, match="No such file"):
        netpivot.read(tmp_path / "absent.min")
    with pytest.raises(netpivot.InputError, match="truncated"):
        read(tmp_path, lzma.compress(TEXT.encode())[:-20])
    with pytest.raises(netpivot.InputError, match="longer than"):
        read(tmp_path, "c" * 3_000_000)


@pytest.mark.parametrize("comment", ["name of the test set", "name 1 first", "name 1 {}", "name two 2", "name", "x"])
def test_a_comment_that_starts_like_our_notes(comment, tmp_path):
    (tmp_path / "x.min").write_text(f"c @ {comment}\np min 2 1\nn 1 2\nn 2 -2\na 1 2 0 5 3\n")
    network = netpivot.read(tmp_path / "x.min")
    assert list(network.node_names) == [1, 2] and netpivot.solve(network).objective == 6
