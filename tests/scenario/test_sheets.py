"""ggap import of CSV, as spreadsheets save it."""
import json
import math
import random
from pathlib import Path

import pytest

from harness import run

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
STATIONS = "Stations, March\n\nID;Capacity;Zone\nKöln-1;1,5 TB;west\n"
KOELN = {"nodes": [{"id": "Köln-1", "capacity": 1500 * 10**9, "zone": "west"}]}


@pytest.fixture
def attempt(tmp_path):
    def attempt(sheet, *options):
        (tmp_path / "s.csv").write_bytes(sheet.encode() if isinstance(sheet, str) else sheet)
        return run("ggap", "import", "s.csv", *options, cwd=tmp_path)
    return attempt


@pytest.fixture
def read(attempt):
    def read(sheet, *options, warning=None):
        result = attempt(sheet, *options)
        assert result.returncode == 0, result.stderr
        assert warning in result.stderr if warning else not result.stderr, result.stderr
        return json.loads(result.stdout)
    return read


def by_id(update, field):
    return {node["id"]: node.get(field) for node in update["nodes"]}


def test_forms_of_one_sheet(read):
    for sheet in [
        STATIONS, STATIONS.replace("\n", "\r\n"), STATIONS.replace("\n", "\r"), STATIONS.strip(),
        STATIONS.encode("utf-8-sig"), STATIONS.encode("utf-16"), STATIONS.encode("utf-16-be"),
        STATIONS.replace(";", "\t"), STATIONS.replace(";", " | "),
        "sep=~\n" + STATIONS.replace(";", "~"),
        '"id","CAPACITY","zone"\n "Köln-1" ,"1,5\u00a0TB",west\u00a0\n',
        ";;;;\n;Region;;Storage [GB];Site ID\n;;;;\n;west;;1 500;Köln-1\n",
        "node_id,capacity_tb,zone\nKöln-1,1.5,west\nnode_id,capacity_tb,zone\n",
        "Stations;March\nSaved;2026-03-01\nId;Capacity in GB;Zone\nKöln-1;1.500,0;west\n",
        "ID;Capacity;Zone\n;(TB);\nKöln-1;1,5;west\n",
        "ID;Capacity（TB）;Zone\nKöln-1;1,5;west\n",
    ]:
        assert read(sheet) == KOELN, sheet
    assert read(STATIONS.encode("cp1252"), warning='Windows-1252; if "Köln-1"') == KOELN


def test_what_is_left_out_is_named(read):
    assert read("Name;ID;Capacity;Zone;Owner\nDom;Köln-1;1,5 TB;west;us\n",
                warning="nodes: A (Name), E (Owner)") == KOELN
    for total in ["Total;1,5 TB;", "west total;1,5 TB;", ";1,5 TB;Sum"]:
        assert read(STATIONS + total, warning="s.csv: line 5: left out") == KOELN
    assert by_id(read('id,capacity\n="Total",64\n', warning="so it is bytes"),
                 "capacity") == {"Total": 64}
    read("Station;Capcity\na;64\n", warning='matrix of demand, with "Capcity"')


def test_numbers(read):
    for cells, options, rates in [
        (["1,500", "2,5"], [], [1.5, 2.5]),
        (["1,500", "2.5"], [], [1500, 2.5]),
        (["1.500", "2.000.000"], [], [1500, 2e6]),
        (["1.500", "0.125"], [], [1.5, 0.125]),
        (["1'500.5", "1\u202f500,5", "12,34,567", "1,5E+03"], [], [1500.5, 1500.5, 1234567, 1500]),
        (["1.500"], ["--decimal", "comma"], [1500]),
        (["1.500"], ["--decimal", "point"], [1.5]),
    ]:
        sheet = "node;content;rate\n" + "".join(f"a;{k};{cell}\n" for k, cell in enumerate(cells))
        assert list(read(sheet, *options)["nodes"][0]["demand"].values()) == rates


def test_node_fields(read):
    assert read("ID;Capacity;Kind;Lat;Lng;Neighbours;Push URL;Serve URL;TTL (min);Drain;Seq\n"
                '007;2 GiB;D2D;33,925° S;18,424;"b=0,6; *=20%";http://a/p;http://a/;5;Yes;9\n'
                "b;0;;;;;;;n/a;;\n")["nodes"] == [
        {"id": "007", "capacity": 2**31, "kind": "d2d", "position": [-33.925, 18.424],
         "neighbors": {"b": 0.6, "*": 0.2}, "push_url": "http://a/p", "serve_url": "http://a/",
         "ttl": 300, "drain": True, "seq": 9},
        {"id": "b", "capacity": 0}]
    assert by_id(read('id,position\na,"50.9, -6.9"\n'), "position") == {"a": [50.9, -6.9]}


def test_fill_and_trust(read, attempt):
    assert read("ID;Fill;Trusted\na;On demand;yes\nb;22:00 – 6:00;no\nc;NOW;\n")["nodes"] == [
        {"id": "a", "fill": "on_demand", "trusted": True},
        {"id": "b", "fill": "22:00-06:00", "trusted": False}, {"id": "c", "fill": "now"}]
    assert read("ID;Capacity;Fill\na;1 B;80%\n", warning="(Fill) is left out")["nodes"] == [
        {"id": "a", "capacity": 1}]
    refused = attempt("ID;Capacity;Fill\na;1;now\nb;1;02:00-25:00\n")
    assert refused.returncode and "line 3" in refused.stderr and "24:00" in refused.stderr


def test_item_fields(read):
    assert read("Content,Item,Size (kB),Utility,Weight,URL,Range,SHA-256,Max copies,Max per node,"
                "Only on,Pinned\n"
                f'"a ""b""",1,0.5,8,25%,http://o/f,0-499,{"AB" * 32},2,1,x; y,TRUE\n'
                "c,1,1 MB,,,,,,,,,\n"
                '"a ""b""",2,4,,,,,,2,,,\n')["contents"] == [
        {"id": 'a "b"', "max_copies": 2, "max_per_node": 1, "only_on": ["x", "y"], "pinned": True,
         "items": [{"id": "1", "size": 500, "utility": 8, "weight": 0.25, "url": "http://o/f",
                    "range": [0, 499], "sha256": "ab" * 32}, {"id": "2", "size": 4000}]},
        {"id": "c", "items": [{"id": "1", "size": 10**6}]}]
    assert read("title,size\nfilm,2GB\n")["contents"] == [
        {"id": "film", "items": [{"id": "film", "size": 2 * 10**9}]}]
    assert read("content,pinned\nfilm,no\n")["contents"] == [{"id": "film", "pinned": False}]


def test_demand_as_rows_or_matrix(read):
    update = {"nodes": [{"id": "a", "demand": {"f": 2, "g": 0.5}}, {"id": "b", "demand": {}}]}
    for sheet in ["node,content,rate\na,f,2\na,g,0.5\nb,f,0\n",
                  "Video,Station,Requests per day\nf,a,48\ng,a,12\nf,b,0\n",
                  "Stations, March\nNode,f,g\na,2,0.5\nb,,-\n",
                  "Content (per day);a;b\nf;48;0\ng;12;\n",
                  "f,g,node\n2,0.5,a\n0,0,b\n"]:
        assert read(sheet) == update, sheet
    assert read("Node,f,g,Total,Notes\na,2,0.5,2.5,ok\nb,0,0,0,\nTotal,2,0.5,2.5,\n",
                warning="D (Total), E (Notes)") == update


def test_refusals_name_their_place(attempt):
    for sheet, message in [
        ("id;capacity\r\ra;1,500 GB\r", 'line 3, column B (capacity): "1,500 GB" is ambiguous'),
        ("id;capacity (GB);lat;lon\na;1.500;50.9;6.9\n", "--decimal"),
        ("node;content;rate\na;f;1,5\na;g;1.5\na;h;1.500\n", "line 4, column C"),
        ("id,capacity\n1.23E+15,1GB\n", 'line 2, column A (id): "1.23E+15" is an id that a'),
        ("content,size\nf,1.23457E+11\n", "may have been rounded"),
        ("id,capacity\na,1GB\na,1GB\n", 'line 3, column A (id): "a" is repeated from line 2'),
        ("node,content,rate\na,f,1\na,f,1\n", '"f" is repeated for "a" from line 2'),
        ("node,f,f\na,1,2\n", 'line 1, column C (f): "f" heads two columns'),
        ("node,f,g\na,1,2\nSource: logs,,\n", "has no rates"),
        ("id,capacity\na,1,5 TB\n", 'line 2, column C: "5 TB" lies beyond the header'),
        ("id,capacity,zone\nb,2TB,\na,1,5 TB,\n", "line 3, column D"),
        ('id,capacity,note\na,1GB,"x\ny"\nb,,\n', 'line 4, column B (capacity): "" is empty'),
        ('id,capacity\n"a,1GB\n', "line 2: a quote is never closed"),
        ("id,capacity,zone\na,1GB,#N/A\n", "error mark"),
        ("id,capacity (racks)\na,1\n", "unknown unit"),
        ("node,content,rate (all time)\na,f,1\n", "unknown unit"),
        ("id,capacity,Capacity\na,1,2\n", "means the same as an earlier column"),
        ("id,kind\na,mast\n", 'line 2, column B (kind): "mast" is refused'),
        ("id,lat,lon\na,50.9,\n", "half a position"),
        ("id;lat;lon\na;50.941.300;6,9\n", "from -90 to 90"),
        ("content,item,size,pinned\nf,1,1,yes\nf,2,1,no\n", "another value for pinned"),
        ("id,capacity\nKöln,1\n".encode() + b"K\xf6ln,1\n", "line 3: the text is not UTF-8"),
        ("id,capacity\n", "no rows"), ("a,1GB\n", "no header"), (b"PK\3\4", "save it as CSV"),
    ]:
        result = attempt(sheet)
        assert (result.returncode, result.stdout) == (2, ""), sheet
        assert "s.csv: " in result.stderr and message in result.stderr, result.stderr


def haversine(one, other):
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    share = (math.sin((north - other_north) / 2) ** 2
             + math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2)
    return 2 * 6371008.8 * math.asin(math.sqrt(share))


def test_reach_matches_all_pairs(read):
    rng = random.Random(1)
    places = [(rng.uniform(89.98, 90), rng.uniform(-180, 180)) for _ in range(50)]
    places += [(rng.uniform(-0.02, 0.02), rng.choice((-1, 1)) * rng.uniform(179.98, 180))
               for _ in range(80)]
    sheet = "id,zone,lat,lon\n" + "".join(f"{k},{k % 2},{north},{east}\n"
                                          for k, (north, east) in enumerate(places))
    for metres in (900, 3e7):
        expected = {str(k): {str(j): 0.3 for j, other in enumerate(places)
                             if j != k and j % 2 == k % 2 and haversine(one, other) <= metres}
                    for k, one in enumerate(places)}
        assert sum(map(len, expected.values())) > 200
        assert by_id(read(sheet, "--reach-within", metres, "--reach", 0.3), "neighbors") == expected


def test_reach_keeps_what_is_stated_and_needs_positions(read, attempt):
    sheet = "id,lat,lon,neighbors\na,1,1,b=0.1\nb,1,1,*=0.9\nc,1,1,\n"
    assert by_id(read(sheet, "--reach-within", 5), "neighbors") == {
        "a": {"b": 0.1, "c": 0.5}, "b": {"*": 0.9}, "c": {"a": 0.5, "b": 0.5}}
    for lacking, message in [(sheet + "d,,,\n", 'starting with "d"'), (STATIONS, "Latitude")]:
        result = attempt(lacking, "--reach-within", 5)
        assert result.returncode == 2 and message in result.stderr


def test_demand_alone_changes_only_demand(daemon, read):
    daemon.update(**read((EXAMPLES / "stations.csv").read_bytes(), "--reach-within", 1000))
    before = daemon.get("/v1/problem")["nodes"]
    demand = read((EXAMPLES / "demand.csv").read_bytes())
    daemon.update(**demand)
    rates = by_id(demand, "demand")
    assert all(rates.values()) and all(node["neighbors"] for node in before)
    assert daemon.get("/v1/problem")["nodes"] == [{**node, "demand": rates[node["id"]]}
                                                  for node in before]
