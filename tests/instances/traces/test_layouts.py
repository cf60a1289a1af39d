"""Each kind of file in tests/data/awkward, in other layouts."""

import csv
import datetime as dt
import io
import json
import random
import re
import struct
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import cachebench as cb
from cachebench_instances.traces.web.common_log import common_fields
from tests.cases import SHARED, needs_shared
from tests.damage import outcomes
from tests.instances.traces.reading import load, requests, warned


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def vscsi(version, rows):
    if version == 1:
        return b"".join(struct.pack("<3I2H2Q", 1, n, 1, op, 256, at, t) for t, op, at, n in rows)
    return b"".join(struct.pack("<2H3I3Q", op, 512, 1, n, 1, at, t, 9) for t, op, at, n in rows)


WEB = [(0, "/a?x=1", 900), (2, "/b", 40), (61, "/a?x=1", 900)]
DISK = [(5_000_000, 0x28, 8, 1024), (6_000_000, 0x2A, 9, 512), (7_500_000, 0x28, 8, 1024)]
WHEN = [dt.datetime(2025, 1, 31, 23, 59, 0) + dt.timedelta(seconds=t) for t, _, _ in WEB]
# The format that must be told, the content, its keys, and its requests.
CASES = {
    "common": (
        "access-log",
        """\
        ::1 - jo ann [31/Jan/2025:23:59:00 -0500] "GET /a?x=1 HTTP/1.0" 200 900
        host.example - - [01/Feb/2025:04:59:01 +0000] "HEAD /b HTTP/1.1" 200 -
        192.0.2.1 - - [01/Feb/2025:04:59:01 +0000] "\\x16\\x03\\x01" 400 157
        192.0.2.1 - - [01/Feb/2025:04:59:01 +0000] "-" 408 0
        192.0.2.1 - - [01/Feb/2025:04:59:01 +0000] "" 400 0
        192.0.2.1 - - [01/Feb/2025:05:59:02 +0100] "GET /b" 206 40
        192.0.2.1 - - [01/Feb/2025:04:59:03 +0000] "GET /b HTTP/2.0" 301 9
        192.0.2.1 - - [01/Feb/2025:05:00:01 +0000] "GET /a?x=1 HTTP/3" 304 120
        """,
        {},
        WEB,
    ),
    "nginx with more fields": (
        "access-log",
        "".join(
            f'192.0.2.1, 192.0.2.9 - - [{when:%Y-%m-%dT%H:%M:%S}+01:00] "GET {url} HTTP/1.1" 200 '
            f'{size} "http://x/[1] 404 7" "Agent \\"GET /c\\" 200 5" "-" rt=0.1\n'
            for when, (_, url, size) in zip(WHEN, WEB, strict=True)
        ),
        {},
        WEB,
    ),
    "virtual hosts": (
        "access-log",
        """\
        a.example:443 192.0.2.1 - - [31/Jan/2025:23:59:00 +0000] "GET / HTTP/1.1" 200 9
        b.example:443 192.0.2.1 - - [31/Jan/2025:23:59:01 +0000] "GET / HTTP/1.1" 200 4
        A.example:80 192.0.2.1 - - [31/Jan/2025:23:59:02 +0000] "GET / HTTP/1.1" 200 9
        """,
        {},
        [(0, "a.example/", 9), (1, "b.example/", 4), (2, "a.example/", 9)],
    ),
    "squid": (
        "access-log",
        """\
        1738367940.000 130012 192.0.2.1 TCP_MEM_HIT/200 900 GET /a?x=1 jo HIER_NONE/- text/css
        1738367941.000      0 192.0.2.1 TCP_TUNNEL/200 77 CONNECT x:443 - HIER_DIRECT/192.0.2.2 -
        1738367941.500      0 192.0.2.1 NONE_NONE/000 0 - error:closed - HIER_NONE/- -
        1738367942.000      1 ::1 TCP_MISS/206 40 GET /b - HIER_DIRECT/192.0.2.2 video/mp4
        1738368001.000      1 ::1 TCP_IMS_HIT/304 310 GET /a?x=1 - HIER_NONE/- -
        """,
        {},
        WEB,
    ),
    "iis, whose fields change": (
        "access-log",
        """\
        #Software: A server
        #Fields: date time s-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes cs-bytes
        2025-01-31 23:59:00 ::1 GET /a x=1 200 900 5
        2025-01-31 23:59:01 ::1 PUT /a x=1 200 1 5
        #Date: 2025-01-31 23:59:02
        #Fields: time date sc-bytes sc-status cs-uri-query cs-uri-stem cs-method
        23:59:02 2025-01-31 40 200 - /b GET
        00:00:01 2025-02-01 211 304 x=1 /a GET
        """,
        {},
        WEB,
    ),
    "meta-kv without times": (
        "meta-kv",
        "key,op,size,op_count,key_size\n7,GET,0,1,3\n7,SET,50,4,3\n8,GET_LEASE,20,2,4\n"
        "8,SET_LEASE,1,1,4\n7,GET,60,1,3\n7,DELETE,0,2,3\n",
        {},
        [(0, "7", 53), (0, "8", 24), (0, "8", 24), (0, "7", 53)],
    ),
    "meta-kv in another order": (
        "meta-kv",
        "Size;TTL;OP;Key_Size;Op_Count;usecase;Key;Op_Time\n5;0;get;1;2;a;k;1700000000\n"
        "6;9;set;1;1;a;j;1700000001\n7;0;get;1;1;b;j;1700000002\n8;0;get;2;1;a;i;1700000003\n",
        {"where": {"usecase": "a"}},
        [(0, "k", 6), (0, "k", 6), (3, "i", 10)],
    ),
    "meta-block": (
        "meta-block",
        "op_name,io_offset,block_id,op_count,io_size,user_name,op_time\n"
        "getChunkData.NotInit,0,5,1,10,u,1700000000\nputChunk.NotInit,0,6,3,99,u,1700000001\n"
        "getChunkData.Permanent,64,5,2,20,u,1700000002\n",
        {},
        [(0, "5,0", 10), (2, "5,64", 20), (2, "5,64", 20)],
    ),
    "meta-block by blocks": (
        "meta-block",
        "op_time,block_id,io_size,io_offset,op_name,op_count\n1700000000,b,9,4,getChunk,2\n",
        {"block_size": 8},
        [(0, "b,0", 8), (0, "b,1", 8)] * 2,
    ),
    "vscsi 1": ("vscsi", vscsi(1, DISK), {}, [(0, "8", 1024), (1, "9", 512), (2.5, "8", 1024)]),
    "vscsi 2": (
        "vscsi",
        vscsi(2, DISK),
        {"operations": "read"},
        [(0, "8", 1024), (2.5, "8", 1024)],
    ),
    "vscsi by blocks": (
        "vscsi",
        vscsi(2, DISK[:2]),
        {"block_size": 512},
        [(0, "8", 512), (0, "9", 512), (1, "9", 512)],
    ),
    "twitter": (
        "twitter",
        "0,a,b,5,0,1,get,0\n1,c,2,0,1,delete,0\n2,a,b,5,7,1,gets,0\n",
        {},
        [(0, "a,b", 12), (2, "a,b", 12)],
    ),
    "a header behind a #": (
        "csv",
        "# Made on Friday\n#size,ts,key\n900,0,/a?x=1\n40,2,/b\n900,61,/a?x=1\n",
        {},
        WEB,
    ),
    "a header of spaces in another order": (
        "csv",
        "# obj_size timestamp obj_id\n900 0 7\n40 2 8\n900 61 7\n",
        {},
        [(0, "7", 900), (2, "8", 40), (61, "7", 900)],
    ),
    "an id of three columns, by position": (
        "csv",
        "1,23,R,4,10,0\n12,3,R,4,20,1\n1,23,W,4,10,2\n1,23,r,4,10,3\n",
        {"columns": {"id": [0, 1, 3], "size": 4, "time": 5}, "where": {"2": "R"}},
        [(0, "1,23,4", 10), (1, "12,3,4", 20), (3, "1,23,4", 10)],
    ),
    "blocks of a table": (
        "csv",
        "device_id,opcode,offset,length,timestamp\n1,R,4000,200,0\n2,R,4096,1,1\n1,W,0,1,2\n",
        {"columns": {"id": ["device_id", "offset"]}, "block_size": 4096, "where": {"opcode": "R"}},
        [(0, "1,0", 4096), (0, "1,1", 4096), (1, "2,1", 4096)],
    ),
    "blocks of sectors": (
        "csv",
        "time,lbn,size\n0,7,1024\n1,8,512\n",
        {"block_size": 4096, "offset_unit": 512},
        [(0, "0", 4096), (0, "1", 4096), (1, "1", 4096)],
    ),
    "a day and a time of day": (
        "csv",
        "Time;Path;Size;Date\n"
        + "".join(
            f"{when:%I:%M:%S %p};{url};{size};{when:%m/%d/%Y}\n"
            for when, (_, url, size) in zip(WHEN, WEB, strict=True)
        ),
        {},
        WEB,
    ),
    "digits that are a date and a time": (
        "csv",
        "timestamp,url,bytes\n"
        + "".join(f"{w:%Y%m%d%H%M%S},{u},{s}\n" for w, (_, u, s) in zip(WHEN, WEB, strict=True)),
        {},
        WEB,
    ),
    "digits for the day and for the time": (
        "csv",
        "access_date,time,id,bytes\n20250130,235959,a,-\n20250131,000001,a,5\n",
        {},
        [(0, "a", 5), (2, "a", 5)],
    ),
    "a day and an hour": (
        "csv",
        "% date hour id\n2025-01-30 23 a\n2025-01-31 1 a\n",
        {},
        [(0, "a", 1), (7200, "a", 1)],
    ),
    "digits that are a day": (
        "csv",
        "key\tDay\n7\t20241231\n7\t20250101\n",
        {},
        [(0, "7", 1), (86400, "7", 1)],
    ),
    "double colons under a header": (
        "csv",
        "user::item::rating::timestamp\n1::70::4.5::1000000000\n2::70::3::1000000005\n",
        {},
        [(0, "70", 1), (5, "70", 1)],
    ),
    "lengths in sectors, one unknown": (
        "csv",
        "time,key,size\n0,a,-1\n1,a,8\n",
        {"size_unit": 512},
        [(0, "a", 4096), (1, "a", 4096)],
    ),
    "json ids that differ by a space": (
        "csv",
        '{"id": "a", "size": " 5"}\n{"id": "a ", "size": "6"}\n{"id": " 7", "size": "7"}\n',
        {},
        [(0, "a", 5), (0, "a ", 6), (0, " 7", 7)],
    ),
    "line breaks in a header and in an id": (
        "csv",
        '"Size\n(bytes)";"Key"\r\n5;"a\r\nb"\r\n6;"a b"\r\n',
        {},
        [(0, "a\nb", 5), (0, "a b", 6)],
    ),
    "meta-kv joined from two files": (
        "meta-kv",
        '\ufeffkey,op,size,op_count\na,GET,"65,536",1\n' * 2,
        {},
        [(0, "a", 65536)] * 2,
    ),
    "wikimedia's text trace": (
        "csv",
        "relative_unix\thashed_host_path_query\tresponse_size\ttime_firstbyte\n"
        "0\t-12\t30\t0.1\n4\t12\t50\t0.2\n",
        {},
        [(0, "-12", 30), (4, "12", 50)],
    ),
    "nested json": (
        "csv",
        "".join(
            json.dumps({"ts": 1738367940.5 + t, "request": {"uri": u, "method": m}, "size": s})
            + "\n\n"
            for t, u, s in WEB
            for m in ("GET", "POST")
        ),
        {"where": {"request.method": "GET"}},
        WEB,
    ),
    "nginx's json": (
        "csv",
        "".join(
            json.dumps(
                {"time_local": f"{when:%d/%b/%Y:%H:%M:%S} +0000", "request_time": "0.002"}
                | {"body_bytes_sent": str(size), "request_uri": url, "status": "200"}
            )
            + "\n"
            for when, (_, url, size) in zip(WHEN, WEB, strict=True)
        ),
        {"where": {"status": 200}},
        WEB,
    ),
    "a workbook": (
        "csv",
        workbook(
            [["Requests, January"], [], ["Time", "URL", "Size"]]
            + [[when, url, size] for when, (_, url, size) in zip(WHEN, WEB, strict=True)]
        ),
        {},
        WEB,
    ),
    "parquet": (
        "csv",
        pd.DataFrame({"time": WHEN, "a": [1, 1, 1], "b": list("xyx"), "ok": True}).to_parquet(),
        {"columns": {"id": ["a", "b"]}, "where": {"ok": True}},
        [(0, "1,x", 1), (2, "1,y", 1), (61, "1,x", 1)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_format_is_told_and_the_requests_are_right(name, write):
    kind, content, keys, wanted = CASES[name]
    assert requests(load(write("trace", content), **keys)) == wanted
    assert requests(load("trace", format=kind, **keys)) == wanted


@pytest.mark.parametrize("name", CASES)
def test_damage_gives_an_instance_or_a_clear_error(name, write, tmp_path):
    kind, content, keys, _ = CASES[name]

    def attempt(chance):
        instance = load("trace", format=chance.choice([kind, None]), first=1000, **keys)
        assert np.isfinite(instance.sizes).all()

    assert outcomes((tmp_path / write("trace", content)).read_bytes(), attempt, "trace")


@pytest.mark.parametrize("seed", range(5))
def test_a_read_is_a_request_for_each_block_that_its_bytes_touch(seed, write):
    chance = random.Random(seed)
    size = chance.randint(2, 9)
    reads = [(chance.randrange(2), chance.randrange(40), chance.randrange(20)) for _ in range(30)]
    rows = [f"{128166372000000000},h,{disk},Read,{at},{length},1\n" for disk, at, length in reads]
    wanted = [
        (0, f"h,{disk},{block}", size)
        for disk, at, length in reads
        for block in sorted({byte // size for byte in range(at, at + length)})
    ]
    assert requests(load(write("trace", "".join(rows)), block_size=size)) == wanted


@pytest.mark.parametrize("seed", range(5))
def test_cells_with_line_breaks_are_read_as_pythons_csv_wrote_them(seed, write, monkeypatch):
    monkeypatch.setattr("cachebench.reading.source.CHUNK", 150)
    chance, text = random.Random(seed), io.StringIO()
    ids = ["a" + "".join(chance.choices('x"\n,', k=chance.randrange(5))) + "b" for _ in range(80)]
    rows = [[t, name, 1, chance.choice(["", "\n\n"])] for t, name in enumerate(ids)]
    csv.writer(text, lineterminator="\n").writerows([["time", "id", "size", "note"], *rows])
    write("trace", text.getvalue().encode())
    assert requests(load("trace", delimiter=",")) == [tuple(row[:3]) for row in rows]
    write("trace", (text.getvalue() + "80,a,big,\n").encode())
    with pytest.raises(cb.InputError, match=f"line {text.getvalue().count(chr(10)) + 1}:"):
        load("trace", delimiter=",")


@pytest.mark.parametrize("cell", ["[1, 2, 3]", "[1 2]", "['a1','b2']"])
def test_a_list_is_no_id_until_the_user_says_so(write, cell):
    write("trace", f'time,id\n0,"{cell}"\n1,[1]\n')
    with pytest.raises(cb.InputError, match=r"line 2: the id is a list.*JSON.*prompts"):
        load("trace")
    assert "each list counts as one file" in warned("trace", columns={"id": "id"})


def test_other_ids_in_brackets_are_read(write):
    assert load(write("trace", "time,id\n0,[::1]\n1,[2001:db8::1]\n2,[::1]\n")).files == 2
    assert load(write("trace", "time,id\n0,[a]\n1,[7]\n")).files == 2


def test_parts_of_an_id_never_run_together(write):
    write("trace", 'a,b\n"x,y",z\nx,"y,z"\nx\\,"y,z"\n')
    assert load("trace", columns={"id": ["a", "b"]}).files == 3


@pytest.mark.parametrize(
    "column",
    [
        "Method;GET;POST",
        "opcode;28;2a",
        "is_write;0;1",
        "kind;Read;Write",
        "Type;R;W",
        "rwbs;RA;WS",
    ],
)
def test_an_unused_column_of_operations_gets_a_warning(write, column):
    name, read, other = column.split(";")
    rows = [f"0;{read};a\n", f"0;{other};a\n"]
    write("trace", f"time;{name};id\n" + "".join(rows if name == "is_write" else rows[::-1]))
    assert f'where = {{ {name} = "{read}" }}' in warned("trace")
    assert "operation" not in warned("trace", where={name: read}) + warned("trace", where={})


@pytest.mark.parametrize(
    ("values", "named"), [("2a 2a 1a", False), ("a b a", False), ("R W R", True), ("28 2a", True)]
)
def test_codes_alone_choose_no_operation(write, values, named):
    write("trace", "time,key,zone\n" + "".join(f"0,x,{value}\n" for value in values.split()))
    assert not load("trace", writes="through").timeline.operation.any()
    assert ('operation = "zone"' in warned("trace")) == named


def test_an_unused_column_of_counts_gets_a_warning(write):
    assert "whatever its op_count" in warned(write("trace", "key,op_count\na,2\na,3\n"))


def test_the_order_of_day_and_month_may_be_given(write):
    write("trace", "time,id\n1/2/25 9:00 PM,a\n1/3/25 9:00 PM,a\n")
    days = [
        requests(load("trace", time_format=f"{w} first"))[1][0] / 86400 for w in ("day", "month")
    ]
    assert days == [28, 1]


def test_the_decimal_mark_holds_for_every_column(write):
    write("trace", "op_time;block_id;io_size;io_offset;op_name\n0;b;4.096;65.536;getChunk\n")
    assert requests(load("trace", decimal=",")) == [(0, "b,65536", 4096)]


def test_a_trace_in_which_no_file_repeats_gets_a_warning(write):
    write(
        "trace", "".join(json.dumps({"id": f"r{i}", "page_name": i % 2}) + "\n" for i in range(5))
    )
    assert "no file is requested twice" in warned("trace")
    assert "twice" not in warned("trace", columns={"id": "page_name"})


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ("size offset when\n10 7 0\n20 8 1\n", {}, "columns"),
        ("# offset ts len\n5 0 10\n6 1 20\n", {}, "columns"),
        ("time,id\n2025013023,a\n2025013101,a\n", {}, '"%Y%m%d%H".*time_unit'),
        ("volume,lba,size\n1,7,512\n2,7,512\n", {}, r'id = \["volume", "lba"\]'),
        ("time,lba,size\n1,7,512\n", {"block_size": 512}, "offset_unit"),
        ("time,id,op\n0,a,get\n", {"where": {"op": "gets"}}, "no row has op = 'gets'"),
        ("time,id\n0,a\n", {"where": {"op": "get"}}, "no column 'op'"),
        ("time,id\n01/02/2025 10:00,a\n01/03/2025 10:00,a\n", {}, "swapped.*time_format"),
        ("time,id\n13/02/2025 10:00,a\n02/13/2025 10:00,a\n", {}, "line 3.*day first"),
        ("time,id\n20250131,a\n20250201,a\n", {}, "time_format.*time_unit"),
        ('{"id": 1}\n{"id": 2\n{"id": 1}\n', {}, "line 2.*no JSON object"),
        ('{"id": 1}\n{"id": [2, 3]}\n', {}, 'line 2.*format = "prompts"'),
        ('{"a": [{"id": 1}], "b": [{"id": 2}]}', {}, "two lists of records, 'a' and 'b'"),
        ('[\n{"id": 1},\n{"id": 2', {}, "cut short in line 3"),
        ('time,id,size\n1,"a,5\n2,b,6\n3,c",7\n', {}, "line 2.*quote"),
        ("id;size\na;1,500\n", {}, "reads both ways"),
        (vscsi(1, DISK)[:-3], {}, "record 3 is cut short"),
        (workbook([["id"], [2**60]]), {}, "rounded by a spreadsheet"),
    ],
)
def test_what_cannot_be_told_is_asked_for(write, content, keys, words):
    with pytest.raises(cb.InputError, match=words):
        load(write("trace", content), **keys)


@pytest.mark.parametrize("layout", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_a_late_date_settles_the_order_of_day_and_month(write, monkeypatch, layout):
    monkeypatch.setattr("cachebench.reading.source.CHUNK", 4096)
    hours = range(0, 14 * 24)
    dates = [dt.datetime(2025, 2, 1) + dt.timedelta(hours=h) for h in hours]
    write("trace", "time,id\n" + "".join(f"{date:{layout}},a\n" for date in dates))
    assert load("trace", slot_seconds=3600).timeline.time.tolist() == list(hours)


@pytest.mark.parametrize(
    ("name", "tail"),
    [
        ("nginx's json", '{"request_uri": "/c", "status": "200", "time_local": "noon"}'),
        ("squid", "1738368002.000 1 ::1 TCP_HIT/200 " + "9" * 400 + " GET /b - - -\n"),
        ("a header behind a #", "1,2,3,4,5\n"),
        ("meta-block", "getChunkData,x,5,1,10,u,never\n"),
        ("a day and a time of day", "noon;/c;big;never\n"),
    ],
)
def test_a_fault_past_first_does_not_matter(write, tmp_path, name, tail):
    _, content, keys, wanted = CASES[name]
    sound = (tmp_path / write("trace", content)).read_bytes()
    assert requests(load(write("trace", sound + tail.encode()), first=3, **keys)) == wanted
    with pytest.raises(cb.InputError, match=r"trace, line \d"):
        load("trace", first=4, **keys)


def test_a_log_is_cut_as_its_grammar_says():
    grammar = r'(?:(?!\] *").)*\[((?:(?!\] *")[^\[])*)\] *"((?:[^"\\]|\\.)*)" +(\d+|-) +(\d+|-)\s'
    chance, pieces = random.Random(0), [*'[]" \\-7', "GET", " HTTP/1", '] "', '" 200 5']
    lines, wanted = [], []
    for row in range(3000):
        parts = ["x", " ", "[", "now", '] "', "GET", " ", "/a", " HTTP/2", '" ', "200", " ", "9"]
        for _ in range(chance.randrange(4)):
            at = chance.randrange(len(parts))
            parts[at : at + chance.randrange(2)] = [chance.choice(pieces)]
        lines.append("".join(parts) + "\n")
        if match := re.match(grammar, lines[-1]):
            method, _, rest = match[2].partition(" ")
            url = re.sub(r" HTTP/[^ ]*$", "", rest)
            wanted.append((row, match[1], method, url, match[3], match[4]))
    rows, fields = common_fields(pa.array(lines))
    assert list(zip(rows, *(field.to_pylist() for field in fields), strict=True)) == wanted
    assert 1000 < len(wanted) < 2500


def test_a_value_matches_in_either_unicode_form(write):
    write("trace", unicodedata.normalize("NFD", "clé,région\n1,Süd\n2,Nord\n"))
    assert load("trace", columns={"id": "clé"}, where={"région": "SÜD"}).files == 1


def test_lines_that_are_no_log_entry_are_counted(write):
    write("trace", CASES["nginx with more fields"][1] + "logfile turned over\n")
    assert "skipped 1 line(s) that are no log entry, from line 4" in warned("trace")


@needs_shared
def test_cloudphysics_as_recorded_has_the_requests_of_its_table():
    table, recorded = (
        load(SHARED / "traces" / f"cloudphysics.{kind}.xz", slot_requests=1000)
        for kind in ("csv", "vscsi")
    )
    assert len(table.timeline) == 113_872 and table.fingerprint == recorded.fingerprint
    assert table.ids.tolist() == recorded.ids.tolist()
