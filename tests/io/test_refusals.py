"""Files that cannot be read, could be read two ways, or are beyond the limits."""

import gzip
import io
import zipfile

import pytest

from geoopt.core import limits
from geoopt.core.errors import InputError
from geoopt.io.source import load
from tests.io import formats
from tests.io.surveys import assumptions, read, warnings

HEADER = "x (m);gravity (uGal)\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of two or more numbers"),
        (bytes(range(8)) * 9, "binary file"),
        (b"\xd0\xcf\x11\xe0 rest", "old or password-protected workbook"),
        (b"PK\x03\x04 rest", "damaged workbook"),
        (gzip.compress(b"1 2"), "compressed file; unpack"),
        (b"\x55\x3a\x01\x00 rest", "SEG-2 shot gather"),
        (HEADER + "1;2\n2;3.4.5\n", r"line 3: gravity is '3.4.5', which is not a number"),
        (HEADER + "1;2\n2;1_5\n", r"line 3: gravity is '1_5'"),
        (HEADER + "1;2\n2;(3)\n", r"line 3: gravity is '\(3\)'"),
        (HEADER + "1;2 uGal\n2;3 mGal\n", r"line 3: gravity is '3 mGal'"),
        ("x,gravity\n1,2,5\n2,3,5\n", "line 2: this row has 3 cells where the table has 2 col"),
        ("x gravity\n1 10 2\n2 20 3\n", "line 2: this row has 3 cells"),
        (HEADER + "1;2\nx (km);gravity (mGal)\n2;3\n", "line 3: a second header differs"),
        ("x (furlongs),gravity\n1,2\n", "'furlongs' in 'x .furlongs.' is not a unit of length"),
        ("x (ms),gravity\n1,2\n", "'ms' in 'x .ms.' is not a unit of length"),
        ("x,Bouguer,residual\n1,2,3\n", "'Bouguer', 'residual' could each be gravity"),
        ("x,gravity,sigma (ms)\n1,2,3\n", "sigma is in 'ms', but gravity is in mGal"),
        ("x,sigma\n1,2\n", "no column is recognised as gravity.*--columns"),
        ("1 5 2\n2 7 3\n3 8 5\n", "no header, and the order of its 3 columns is not plain"),
        ("x,gravity,n\n1,,2\n2,,3\n", "the column gravity holds no numbers"),
        ("Weg(km) Wert\n1 2\n2 3\n", "line 1: the header's 'Weg.km.', 'Wert' cannot be"),
        ("x,gravity,n\n1,,2\n,2,3\n", r"no usable rows are left after 2 rows \(lines 2, 3\)"),
        (HEADER + "1;950\n2;1.050\n", "line 3: '1.050' could be 1.050 or 1050; give --decimal"),
        (HEADER + "1;950\n2;1,050\n", "line 3: '1,050' could be 1.050 or 1050"),
        (HEADER + "1;11,9\n2;12.345\n", "line 3: '12.345' could be"),
        ("x\tgravity\n1\t1,500\n2\t2,500\n", "line 2: '1,500' could be"),
        ("1 2" + " " * 100_000, "line 1: it is longer than the limit"),
        ("1 " * 1_001, "limit of 1,000 columns"),
        ("1 2" + "\n" * 2_000_001, "limit of 2,000,000 lines"),
        ("1 2\n" * 500_001, "limit of 500,000 rows"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_its_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read("gravity", tmp_path, content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "_,x,gravty"}, "Unknown column 'gravty'. Did you mean 'gravity'"),
        ({"columns": "x,gravity"}, "--columns names 2 columns, but the file has 3"),
        ({"columns": "_,x,gravity,sigma"}, "--columns names 4 columns"),
        ({"columns": "x,x,gravity"}, "names a column twice"),
        ({"encoding": "klingon"}, "Unknown encoding 'klingon'"),
        ({"encoding": "ascii"}, "not ascii text"),
    ],
)
def test_options_that_do_not_fit_the_file(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read("gravity", tmp_path, "n°,x,gravity\n1,10,2\n2,20,3\n", **options)


@pytest.mark.parametrize(("decimal", "value"), [("point", 1.05), ("comma", 1050)])
def test_the_decimal_option_settles_a_two_way_number(decimal, value, tmp_path):
    survey = read("gravity", tmp_path, "x;gravity\n1;950\n2;1.050\n", decimal=decimal)
    assert survey.table["gravity"].tolist() == [950, value]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x;gravity\n1;1,500\n", 1.5),
        ("x\tgravity\n0,5\t1,500\n", 1.5),
        ("x\tgravity\n0.5\t1,500\n", 1500),
        ('x,gravity\n1,"1,500"\n2,950\n', 1500),
    ],
)
def test_a_two_way_number_that_the_file_settles_is_said_aloud(text, value, tmp_path):
    survey = read("gravity", tmp_path, text)
    assert survey.table["gravity"][0] == value
    assert f"'1,500' on line 2 was read as {value}" in assumptions(survey)


def test_a_short_row_between_spaces_is_not_shifted(tmp_path):
    survey = read("gravity", tmp_path, "x gravity sigma\n10 2 0.1\n20 0.1\n30 3 0.1\n")
    assert survey.table["x"].tolist() == [10, 30]
    assert "line 3" in warnings(survey)["rows-left-out"]


def test_numbers_above_the_header_are_not_lost_silently(tmp_path):
    survey = read("gravity", tmp_path, "5,1\nx,gravity\n10,2\n30,3\n")
    assert "above the table (line 1)" in warnings(survey)["rows-left-out"]


def test_paths_that_are_not_readable_files(tmp_path):
    (tmp_path / "big").write_text("1 2\n")
    (tmp_path / "loop").symlink_to("loop")
    for name, message in [
        ("absent", "no such file"),
        ("absent/a.csv", "no such folder"),
        ("", "is a folder"),
        ("loop", "cannot be read"),
        ("big", "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            load(tmp_path / name, most=3)


def test_archives_are_refused_past_the_unpacked_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**16)
    with zipfile.ZipFile(book := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**17)
    for content in (book.getvalue(), formats.target(" " * 2**17)):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read("dispersion", tmp_path, content)
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_entities_are_not_expanded_in_a_target(tmp_path):
    xml = '<!DOCTYPE Dinver [<!ENTITY s "1.05">]>' + formats.target_xml(3, "&s;")
    with pytest.raises(InputError, match="declares entities"):
        read("dispersion", tmp_path, formats.target(xml))


def test_entities_are_not_expanded_in_a_workbook(tmp_path):
    plain = zipfile.ZipFile(io.BytesIO(formats.workbook(Data=[["x", "gravity"], [1, 77]])))
    with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
        for name in plain.namelist():
            xml = plain.read(name).decode()
            if "sheet1" in name:
                xml = '<!DOCTYPE w [<!ENTITY s "77">]>' + xml[xml.index("<worksheet") :]
            archive.writestr(name, xml.replace(">77<", ">&s;<"))
    with pytest.raises(InputError, match="damaged workbook"):
        read("gravity", tmp_path, book.getvalue())
