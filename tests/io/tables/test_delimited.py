"""Text files as people save them."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

import pyspat as ps

PLOT = ps.Window.rectangle((0, 4), (0, 3))
CLEAN = (
    "tag,x,y,species,dbh,seen\n"
    "007,1.5,2.25,Föhre,1234.5,2014-01-02\n"
    "012,3.125,0.5,ash,NA,2014-03-25\n"
    "100,2,1.75,silver birch,12,NA\n"
)
GERMAN = (
    "tag;x;y;species;dbh;seen\r\n"
    "007;1,5;2,25;Föhre;1.234,5;02.01.2014\r\n"
    "012;3,125;0,5;ash;;25.03.2014\r\n"
    "100;2;1,75;silver birch;12;\r\n"
    ";;;;;\r\n"
)
HEAD, *ROWS = CLEAN.splitlines()
FROM_R = [row.replace("silver birch", '"silver birch"') for row in ROWS]
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": GERMAN.replace(";", "\t").encode("utf-16"),
    "German": GERMAN.encode("utf-8-sig"),
    "French thousands": GERMAN.replace("1.234", "1\u202f234"),
    "English thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 1).rstrip(),
    "stray spaces": CLEAN.replace(",", " , "),
    "separate accents": CLEAN.replace("ö", "o\u0308"),
    "capitals and units": CLEAN.replace("x,y", "X [m],Y_m"),
    "easting": CLEAN.replace("x,y", "Easting,Northing"),
    "title": "Plot 4, surveyed in 2014\n\nExported by:,someone\n" + CLEAN,
    "padded title": "Trees,,,,,\n,,,,,\n" + CLEAN,
    "group names": "Tree,Place,Place,Tree,Tree,Survey\n" + CLEAN,
    "comments": "# made by a logger\n# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,,,\n"),
    "separator at each end": CLEAN.replace("\n", ",\n"),
    "separator at the rows' ends": HEAD + "\n" + ",\n".join([*ROWS, ""]),
    "write.csv": "\n".join([f'"",{HEAD}', *(f'"{i + 1}",{row}' for i, row in enumerate(FROM_R))]),
    "write.table": "\n".join([HEAD, *(f'"{i + 1}",{r}' for i, r in enumerate(FROM_R))]).replace(
        ",", " "
    ),
    "aligned": "\n".join([HEAD, *FROM_R]).replace(",", "    "),
    "pandas": "\n".join([f",{HEAD}", *(f"{i},{row}" for i, row in enumerate(ROWS))]),
    "padded with NUL": CLEAN.replace("ash", "ash\0\0"),
    "gzip": gzip.compress(GERMAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


def assert_trees(X):
    np.testing.assert_array_equal(X.xy, [[1.5, 2.25], [3.125, 0.5], [2, 1.75]])
    marks = {
        "tag": ["007", "012", "100"],
        "species": ["Föhre", "ash", "silver birch"],
        "dbh": [1234.5, np.nan, 12],
        "seen": pd.to_datetime(["2014-01-02", "2014-03-25", None]).as_unit("us"),
    }
    pd.testing.assert_frame_equal(X.marks, pd.DataFrame(marks))


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_however_it_was_saved(file, content):
    assert_trees(ps.read_points(file(content), PLOT))


@pytest.mark.parametrize("way", ["write.csv", "write.csv2", "write.table"])
def test_what_r_itself_writes(file, way):
    path = file("")
    getattr(ps.r, way.replace(".", "_"))(
        ps.read_points(file(CLEAN, "a.csv"), PLOT).marks.assign(
            x=[1.5, 3.125, 2], y=[2.25, 0.5, 1.75]
        ),
        path,
        fileEncoding="UTF-8",
    )
    assert_trees(ps.read_points(path, PLOT))


def test_a_code_page_is_named_when_it_is_a_guess(file):
    with pytest.warns(ps.PyspatWarning, match=r"line 2.*cp1252, which gives 'Föhre'"):
        assert_trees(ps.read_points(file(GERMAN, encoding="cp1252"), PLOT))
    assert_trees(ps.read_points(file(GERMAN, encoding="mac_roman"), PLOT, encoding="mac_roman"))
    trees = ["сосна обыкновенная", "берёза повислая", "ель европейская", "дуб черешчатый"]
    path = file("x,y,name\n" + "".join(f"1,1,{name}\n" for name in trees), encoding="cp1251")
    with pytest.warns(ps.PyspatWarning, match="cp1251"):
        assert ps.read_points(path, PLOT).marks["name"].tolist() == trees


def column(file, cells, separator=",", lead=0, **options):
    """The mark that these cells give, after ``lead`` repeats of the first."""
    rows = [separator.join(["1", "1", cell]) for cell in [cells[0]] * lead + cells]
    path = file("\n".join([separator.join("xyv"), *rows]))
    return ps.read_points(path, PLOT, **options).marks["v"].iloc[lead:]


# With a long lead, what matters is beyond the rows from which the file's form is judged.
@pytest.mark.parametrize("lead", [0, 700])
@pytest.mark.parametrize(
    ("cells", "values", "options"),
    [
        (["12", "007"], ["12", "007"], {}),
        (["12", '"007"'], ["12", "007"], {}),
        (["12", "0", "NA"], [12, 0, None], {}),
        (["12", "3.0"], [12, 3], {}),
        (["12", "9007199254740993", ""], [12, 2**53 + 1, None], {}),
        (["12", "123456789012345678901"], ["12", "123456789012345678901"], {}),
        (["0.1", "0.30000000000000004", "1e-320"], [0.1, 0.30000000000000004, 1e-320], {}),
        (["1.5", "\u22122.5", "-Inf"], [1.5, -2.5, -np.inf], {}),
        (["1.1", "1.10"], ["1.1", "1.10"], {"text": "V"}),
        (["5", "-9999"], [5, None], {"missing": [-9999]}),
        (["None", "NA", "null"], ["None", None, "null"], {}),
        (["ZA", "NA"], ["ZA", "NA"], {"text": ["v"]}),
        (["TRUE", "falsch", ""], [True, False, None], {}),
        (["1E5", "2E3"], ["1E5", "2E3"], {}),
        (["192.168.100.200"], ["192.168.100.200"], {}),
        (["TRUE", "TRUE"], [True, True], {}),
        (["F", "T"], ["F", "T"], {}),
        (["a", '"two\nlines"', '5" high'], ["a", "two\nlines", '5" high'], {}),
        (["12", "1.5"], [12, 1.5], {"separator": ";"}),
        (["12", "1,234"], [12, 1.234], {"separator": ";"}),
        (["12", "1.000", "2,5"], [12, 1000, 2.5], {"separator": ";"}),
        (["12", "1.234"], [12, 1234], {"separator": ";", "decimal": ","}),
    ],
)
def test_types_of_columns(file, cells, values, options, lead):
    found = column(file, cells, lead=lead, **options).tolist()
    assert [None if pd.isna(value) else value for value in found] == values
    assert [type(a) for a, b in zip(found, values, strict=True) if isinstance(b, str)] == [
        str for value in values if isinstance(value, str)
    ]


@pytest.mark.parametrize("lead", [0, 700])
@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["2014/1/2", "2014-03-25T10:30"], ["2014-01-02", "2014-03-25 10:30"]),
        (["02/01/2014", "25/03/2014"], ["2014-01-02", "2014-03-25"]),
        (
            ["1/2/2014 12:05 AM", "3/25/2014 1:05:09 PM"],
            ["2014-01-02 00:05", "2014-03-25 13:05:09"],
        ),
        (["02.01.2014", "3.4.2014 7:08"], ["2014-01-02", "2014-04-03 07:08"]),
        (["2 Jan 2014", "5. März 2014", "25-DEC-1999"], ["2014-01-02", "2014-03-05", "1999-12-25"]),
        (['"May 3rd, 1650"', "2016-02-29 23:59:59.25"], ["1650-05-03", "2016-02-29 23:59:59.25"]),
        (
            ["2014-01-02 10:00-06:00", "2014-07-02 10:00-0500"],
            ["2014-01-02 16:00Z", "2014-07-02 15:00Z"],
        ),
        (
            ["2014-01-02", "2014-01-02 10:00:00.123456789"],
            ["2014-01-02", "2014-01-02 10:00:00.123456789"],
        ),
    ],
)
def test_spellings_of_dates(file, cells, times, lead):
    assert column(file, cells, lead=lead).tolist() == list(map(pd.Timestamp, times))


def test_day_or_month_first(file):
    cells = ["01/01/2024", "01/02/2024"]
    with pytest.raises(ValueError, match=r"line 3: '01/02/2024'.*dayfirst=True or dayfirst=False"):
        column(file, cells)
    assert column(file, cells, dayfirst=True).dt.month.tolist() == [1, 2]
    assert column(file, cells, dayfirst=False).dt.day.tolist() == [1, 2]
    assert len(ps.read_points(file("x,y,v\n1,1,01/02/2024"), PLOT, marks=[])) == 1


@pytest.mark.parametrize(
    ("cells", "words", "last"),
    [
        (["1.5", "2.5", "about 3"], "line 4: 'about 3'.*stays text", "about 3"),
        (["2014-02-28", "2014-03-01", "2014-02-30"], "line 4.*not a date", "2014-02-30"),
        (["25/03/2014", "26/03/2014", "03/27/2014"], "line 4.*not a date", "03/27/2014"),
        (["2014-01-02 10:00", "2014-01-02 10:00Z"], "line 3.*not a date", "2014-01-02 10:00Z"),
        (["25/03/70"], "two digits.*1970", pd.Timestamp("1970-03-25")),
        (["oak", "ash", "Oak"], "line 4.*both 'oak' and 'Oak'", "Oak"),
        (['"\n1,1,"'], "line 2: a quoted field runs over 2 lines", "1,1,"),
    ],
)
def test_doubts_are_voiced(file, cells, words, last):
    with pytest.warns(ps.PyspatWarning, match=words):
        assert column(file, cells).iloc[-1] == last


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y,date\n1,1,41641\n", "serial number"),
        ("x,y,v,v\n1,1,2,3\n", "two columns called 'v'"),
        ("x,y,v\n" + "1,1,2\n" * 700 + "1,1", "line 702: there are 2 fields"),
        ("x,y\n", "no rows of data"),
    ],
)
def test_warnings_on_the_table(file, content, words):
    with pytest.warns(ps.PyspatWarning, match=words):
        ps.read_points(file(content), PLOT)


MANY = "x,y,v\n" + "1,1,a\n" * 700


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ('Title\n\nx,y,v\n1,1,"a\nb"\n\n9,1,c\n', r"line 7: \(9, 1\) lies outside.*outside='drop'"),
        ("x,y\n1,1\nNA,NA\n", "line 3: a coordinate is missing"),
        (MANY + "\n1.2.3,1,a\n", r"line 703: '1.2.3' in column 'x' is not a number"),
        (MANY + "1,5,2,5,a\n", "line 702: there are 5 fields, but the header has 3"),
        (MANY + '1,1,"a\n1,1,b\n', "line 702: a quote"),
        (MANY + '1,1,"a\n1,1,"b\n1,1,c\n', "line 702: a quote"),
        ("x,y\n1.5,2.5,1\n2.5,1.5,2\n", "line 2: there are 3 fields"),
        ("x\ty\ta\tb\n1\t1\t\t\tsilver birch\n", "line 2: there are 5 fields"),
        ('"x","y"\n"1.5","2","1"\n"2.5","1","2"\n', "line 2: there are 3 fields"),
        ("x,y\nm,m\n1,1\n", r"line 2: 'm'.*skip=\[2\]"),
        ("x,y,v\n1,1,a\n1,1,b\n2,2,Total\n", r"line 4.*skip=\[4\]"),
        ("1,1\nx,y\n2,2\n", "line 1: this looks like data.*header=2"),
        ("1.5,1\n2,2\n", r"no header.*names=\['x', 'y'\]"),
        ("1.5,1,oak\n2,2,ash\n", "no header"),
        ("a,b\n1,1\n", r"its columns are \['a', 'b'\]. Name it with x="),
        ("x,y,lon,lat\n1,1,1,1\n", "several columns.*x='x', y='y'"),
        ("x;y\n1.234;2\n", "line 2: '1.234'.*decimal='.'"),
        ("x;y\n1,5;2\n1,25;1\n2.5;1\n", "line 4: '2.5'.*decimal mark ','"),
        ("x,y,v\n1,1,Föhre\n1,1,Éire\n".encode() + b"1,1,F\xf6hre\n", "line 4: the byte 0xf6"),
        (gzip.compress(MANY.encode())[:-12], "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "a PNG image"),
        ("<!DOCTYPE html><p>Not found", "web page"),
    ],
    ids=lambda value: ascii(value[-25:]),
)
def test_errors_give_the_line_the_cause_and_the_cure(file, content, words):
    with pytest.raises(ValueError, match=words):
        ps.read_points(file(content), PLOT)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("x,y\nm,m\n1,2\n3,1\n4,3\n", {"skip": [2, 5]}),
        ("x,y,v\n1,2,a\n3,1,sum\n", {"skip": []}),
        ("1,2\n3,1\n", {"names": ["x", "y"]}),
        ("0,0\nx,y\n1,2\n3,1\n", {"header": 2}),
        ("a,b\n1,2\n3,1\n", {"header": 1, "names": ["x", "y"]}),
        ("x,y,lon,lat\n1,2,0,0\n3,1,0,0\n", {"x": "X", "y": "Y"}),
        ("x:y\n1:2\n3:1\n", {"separator": ":"}),
        ("X,x,y\n1,1,2\n2,3,1\n", {}),
        ("WKT,v\nPOINT (1 2),a\nPOINT (3 1),b\n", {}),
    ],
)
def test_the_option_that_an_error_names_settles_it(file, content, options):
    assert ps.read_points(file(content), PLOT, **options).xy.tolist() == [[1, 2], [3, 1]]


@pytest.mark.parametrize("note", ["a", '"a,b"'])
@pytest.mark.parametrize("label", ["007", '"007"', " 007"])
def test_a_late_label_is_found_in_any_column(file, label, note):
    for last in ("{},1,1,{n},2,3", "1,1,1,{n},{},3", "1,1,1,{n},2,{}"):
        rows = ["a,x,y,note,b,c", *[f"1,1,1,{note},2,3"] * 400, last.format(label, n=note)]
        found = ps.read_points(file("\n".join(rows)), PLOT).marks.iloc[-1]
        assert [cell for cell in found.drop("note") if isinstance(cell, str)] == ["007"]


def test_row_labels(file):
    assert list(ps.read_points(file('"",x,y\n"b",1,1\n"a",2,2\n'), PLOT).index) == ["b", "a"]
    X = ps.read_points(file("x,y\n1,1\n9,9\nNA,1\n2,2\n"), PLOT, outside="drop")
    assert list(X.index) == [0, 3]
    X = ps.read_points(file("plot,x,y\n1.1,1,1\n1.10,2,2\n"), PLOT, index="Plot")
    assert (list(X.index), X.marks) == (["1.1", "1.10"], None)
    with pytest.raises(ValueError, match="line 3: id 7 is also"):
        ps.read_points(file("id,x,y\n7,1,1\n7,2,2\n"), PLOT, index="id")


def test_mistakes_in_the_call(file, tmp_path):
    path = file(CLEAN)
    with pytest.raises(FileNotFoundError, match=r"Did you mean 'trees.csv'"):
        ps.read_points(tmp_path / "tree.csv", PLOT)
    with pytest.raises(TypeError, match="Did you mean 'separator'"):
        ps.read_points(path, PLOT, sep=";")
    with pytest.raises(ValueError, match=r"no column 'tags'.*Did you mean 'tag'"):
        ps.read_points(path, PLOT, text="tags")
    with pytest.raises(ValueError, match="window='bounding_box'"):
        ps.read_points(path)
    assert ps.read_points(path, "bounding_box").window.bounds == (1.5, 0.5, 3.125, 2.25)


def test_a_file_that_inflates_absurdly_is_refused(file):
    with pytest.raises(ValueError, match="inflates"):
        ps.read_points(file(gzip.compress(b"1,1\n" * 2**20) * 50), PLOT)
