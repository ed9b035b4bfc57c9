"""Sheets with the columns of registers and analytics tools. All their values are synthetic."""
import json

import pytest

from harness import run

CELLS = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated," \
        "averageSignal\n"
HERE = [-33.925, 18.42]


def attempt(sheet, *options):
    return run("ggap", "import", "-", *options, input=sheet)


def read(sheet, *warnings):
    result = attempt(sheet)
    assert result.returncode == 0, (sheet, result.stderr)
    assert all(warning in result.stderr for warning in warnings), (sheet, result.stderr)
    return json.loads(result.stdout)


def refused(sheet, *messages):
    result = attempt(sheet)
    assert (result.returncode, result.stdout) == (2, ""), sheet
    assert all(message in result.stderr for message in messages), (sheet, result.stderr)


def hourly(sheet, *warnings):
    return read(sheet, *warnings)["nodes"][0]["demand"]["film"]


def test_words_and_periods_of_a_rate():
    for title, hours in [
        ("Plays", 1), ("Sessions/day", 24), ("Hits (weekly)", 168), ("Views per month", 730),
        ("Monthly video plays", 730), ("viewsperday", 24), ("Views (last 28 days)", 672),
        ("downloads_7d", 168), ("Avg. daily views (last 28 days)", 24), ("Req/5 min", 1 / 12),
        ("Requests (reqs)", 1), ("Rate (1/s)", 1 / 3600), ("Annual streams", 8760),
        ("Views, April 2026", 720), ("Views 2026-02-20 to 2026-03-01", 240),
        ("Aufrufe pro Tag", 24),
    ]:
        assert hourly(f"Site;Title;{title}\na;film;7300\n") == pytest.approx(7300 / hours), title
    assert hourly("Node,Content,Plays\na,film,48 /day\n") == 2
    assert hourly("Node,Content,Plays\n,,per day\na,film,48\n") == 2
    assert hourly("Node,Content,Plays per day\na,film,48 plays\n") == 2
    assert hourly("Node (views per month),film,tour\na,730,1\n") == 1
    assert hourly("Node,Content,Plays\na,film,9\n", '"Plays" names no period') == 9
    assert hourly("Date,Node,Content,Views\n2026-03-01,a,film,9\n", "names no period") == 9


def test_the_best_rate_is_read():
    assert hourly("Node,Content,Sessions,Plays\na,film,1,2\n", "C (Sessions)") == 2
    assert hourly("Node,Content,Views per month,Views per day\na,film,1,48\n") == 2
    assert hourly("Node,Content,Rate,Plays\na,film,5 Mbit/s,2\n", "is a data rate") == 2
    assert hourly("Edge location,Video title,Plays,Bytes\na,film,2,900\n") == 2


def test_a_period_above_the_header():
    table = "Site,Video title,Views\na,film,480\n"
    for comments in ["# Start date: 20260301\n# End date: 20260310\n", "# 20260301-20260310\n"]:
        assert hourly("# ----\n" + comments + "\n" + table, "over the 10 days") == 2
        assert hourly(comments + table.replace("Views", "Rate")) == 480
        assert hourly("# Views per hour\n" + comments + table) == 480
    assert hourly("Last 28 days\nNode,Content,Views\na,film,480\n", "names no period") == 480


def test_a_refusal_names_the_column():
    for title in ["Watch time", "Views per session", "Views Jan-Mar", "Plays per 0 days"]:
        refused(f"Report\nNode,Content,{title}\na,film,1\n", "line 2", "a rate", f"C ({title})")
    refused("Content,Title,Views,Likes\nx1,Film,5,1\n", "each row's node", "D (Likes)")
    refused("Operator;Latitude;Longitude\nus;1;2\n", "sheet of nodes", "A (Operator)")
    refused("Site,Views per month\na,1\n", "B (Views per month)", "Content or Title")
    refused("Wer;Was\na;b\n", "no header", "A (Wer), B (Was)")
    refused("Node,Content,Views (lifetime)\na,film,1\n", "Views (lifetime)", "unknown unit")


def test_spellings_of_a_position():
    for titles, cells in [
        ("Lat|Long", "33°55'30\"S|18°25′12″E"), ("Lat|Lng", "S 33 55.5|E 18 25,2"),
        ("Lat|Lon", "33-55-30.0S|018-25-12.0E"), ("Lat|Lon", "335530S|0182512E"),
        ("Lat|Lon", "-33:55:30|18d25m12s"), ("Lat|Lon", "33.925 South|18.42 east"),
        ("Latitude (°S)|Longitude (°E)", "33.925|18.42"), ("Sitelat|Sitelng", "-33.925|18.42"),
        ("WGS84 Longitude|WGS84 Latitude", "18.42|-33.925"), ("X|Y", "18.42|-33.925"),
        ("Breitengrad|Längengrad", "-33,925|18,42"), ("Lat|N/S|Lon|E/W", "33.925|S|18.42|E"),
        ("lat, lon", "-33.925, 18.42"), ("lon/lat", "18.42/-33.925"),
        ("Coordinates", "(-33.925 , 18.42)"), ("Position", "33.925° S 18.42° E"),
        ("Position", "18.42E 33.925S"), ("GPS", "33°55'30\"S 18°25'12\"E"),
        ("Position", "-33 55 30 18 25 12"), ("Position", "-33,925 18,42"),
        ("WKT", "POINT (18.42 -33.925)"), ("geom", "SRID=4326;POINT Z(18.42 -33.925 30)"),
        ("Location", '{"type": "Point", "coordinates": [18.42, -33.925]}'),
        ("lat_deg|lat_min|lon_deg|lon_min", "-33|55.5|18|25.2"),
        ("COR_NB_DG_LAT|COR_NB_MN_LAT|COR_NB_SC_LAT|COR_CD_NS_LAT|"
         "COR_NB_DG_LON|COR_NB_MN_LON|COR_NB_SC_LON|COR_CD_EW_LON", "33|55|30|S|18|25|12|E"),
        ("SID_LAT_N_S|SID_LAT_DEG|SID_LAT_MIN|SID_LONG_E_W|SID_LONG_DEG|SID_LONG_MIN|"
         "Latitude(Deg)|Longitude(Deg)", "S|33|55|E|18|25|-33.925|18.42"),
        ("X|Y|Lat|Lon|Location", "261000|6243000|-33.925|18.42|Pier 4"),
    ]:
        assert read(f"Site|{titles}\na|{cells}\n")["nodes"] == [
            {"id": "a", "position": HERE}], cells
    assert read("ID,lat_deg,lat_min,lon_deg,lon_min\na,51,30,-0,6\n")["nodes"][0]["position"] == [
        51.5, -0.1]


def test_what_is_no_position():
    for titles, cells in [("Lat|Lon", "5645000|356000"), ("X|Y", "356000.5|5645000.5"),
                          ("Easting|Northing", "530100|181200"), ("X (m)|Y (m)", "12|40"),
                          ("WKT", "POINT(356000 5645000)"), ("Position", "5645000, 356000")]:
        refused(f"ID|{titles}\na|{cells}\n", "line 2", "WGS 84")
    assert read("ID,Capacity,X,Y\na,0,356000,5645000\n", "C (X) is left out", "projected") == {
        "nodes": [{"id": "a", "capacity": 0}]}
    for cells in ["33°61'S|18", "-33 N|18", "18 E|33 S", "33.5°30'|18"]:
        refused(f"ID|Lat|Lon\na|{cells}\n", "must give a latitude")
    refused("ID,Lat,Lat min,Lon\na,33,75,18\n", "column C", "from 0 to 60")
    refused("ID,Lat,Lat dir,Lon\na,-33,N,18\n", "says north")


def test_known_titles_with_other_meanings():
    assert read("ID,Type,Capacity,Storage,Size,URL,Position\n"
                "a,Macro,150 Mbit/s,2 TB,30,https://example.org/a,Rooftop\n",
                '(Type) is left out: "Macro"', "(Capacity) is left out: Mbit/s is a data rate",
                "(Size) is left out", "(URL) is left out", "(Position) is left out") == {
        "nodes": [{"id": "a", "capacity": 2 * 10**12}]}
    assert read("ID,Capacity (Gbps),Capacity (GB)\na,10,2\n")["nodes"][0]["capacity"] == 2 * 10**9
    assert list(read("Asset ID,Size,Lat,Lon\na,30,1,2\n", "a mast's")) == ["nodes"]
    assert read("Title,Size,URL,Range,Weight (kg)\nf,2 GB,https://example.org/watch?v=f,PG,3\n",
                "links to web pages", "(Range) is left out", "kg is a mass")["contents"] == [
        {"id": "f", "items": [{"id": "f", "size": 2 * 10**9}]}]
    page = read("Title,Size,URL\nf,2 kB,https://example.org/f.html\n")
    assert page["contents"][0]["items"][0]["url"] == "https://example.org/f.html"
    refused("ID,Capacity (Mbit/s)\na,150\n", "Capacity (Mbit/s)", "is a data rate")
    refused("Title,Size\nf,30 m\n", "is a length")
    refused("ID,Capacity,Type\na,0,server\nb,0,sever\n", 'column C (Type): "sever"')


def test_cells_of_opencellid():
    rows = "LTE,901,1,7,55,3,18.42,-33.925,900,4,1,0,0,0\nGSM,901,2,7,{},,1,2,900,4,1,0,0,0\n"
    for header in [CELLS, ""]:
        assert read(header + rows.format(56), '"cell" is read as the id', "(range) is left out",
                    "(area) is left out", "(radio) is left out", "(unit) is left out") == {
            "nodes": [{"id": "55", "position": HERE}, {"id": "56", "position": [2, 1]}]}
    assert [node["id"] for node in read(CELLS + rows.format(55), "repeat")["nodes"]] == [
        "LTE-901-1-7-55", "GSM-901-2-7-55"]


def test_a_row_for_each_antenna():
    sheet = "Opref,Freqband,Sitelat,Sitelng\n7,900,1,2\n8,900,3,4\n7,1800,1,2\n"
    assert read(sheet, '"7" in line 4')["nodes"] == [{"id": "7", "position": [1, 2]},
                                                     {"id": "8", "position": [3, 4]}]
    refused(sheet + "8,1800,5,6\n", '"8" is repeated from line 3')


def test_zones_that_differ_in_case_or_spacing(tmp_path):
    sheet = 'ID,Zone\na,KÖLN SÜD\nb,Köln Süd\nc,Köln Süd\nd,köln  süd\ne,="KölnSüd"\nf,Köln\n'
    update = read(sheet, 'line 2: the zone "KÖLN SÜD" is read as "Köln Süd"', "line 5")
    assert [node["zone"] for node in update["nodes"]] == ["Köln Süd"] * 4 + ["KölnSüd", "Köln"]
    (tmp_path / "more.csv").write_text("ID,Zone\nb,west\nc,west\n")
    update = json.loads(attempt("ID,Zone\na,West\n", tmp_path / "more.csv").stdout)
    assert {node["zone"] for node in update["nodes"]} == {"West"}


def test_titles_shares_versions_and_estimates():
    assert read("Title,Content,Share,Size,Version,Estimated\nfilm,film/hd,40%,9,v2,yes\n") == {
        "contents": [{"id": "film/hd", "title": "film", "share": 0.4, "items": [
            {"id": "film/hd", "size": 9, "version": "v2", "estimated": True}]}]}
    assert read("Content,Title,Share\nhd,film,1\n")["contents"] == [
        {"id": "hd", "title": "film", "share": 1}]
    assert read("Content,Item,Size,Title,Share,Estimated\ns,1,9,Pilot,52,2027\ns,2,9,Finale,0,\n",
                'differs between the rows of "s"', "is above 1", "(Estimated) is left out") == {
        "contents": [{"id": "s", "items": [{"id": "1", "size": 9}, {"id": "2", "size": 9}]}]}
    for sheet, title in [("Content,Title,Pinned\nfilm/hd,film,no\n", "film"),
                         ("Content,Title ID,Pinned\nhd,film,no\n", "film"),
                         ("Content,Title,Pinned\nfilm/hd,A Film,no\n", None)]:
        assert read(sheet)["contents"][0].get("title") == title
    assert read("Content,Pinned,Version\nf,yes,2\n")["contents"] == [{"id": "f", "pinned": True}]


def test_guessed_titles_do_not_change_what_a_sheet_is():
    assert read("Node,x,y\na,1,2\n", "matrix")["nodes"][0]["demand"] == {"x": 1, "y": 2}
    assert read("Node,plays,news\na,1,2\n", "matrix")["nodes"][0]["demand"] == {
        "plays": 1, "news": 2}
    result = attempt("Node,film,show\na,1,2\n")
    assert json.loads(result.stdout)["nodes"][0]["demand"] == {"film": 1, "show": 2}
    assert not result.stderr
    assert list(read("Title,ID,Size,X,Y\nf,1,9,0,1\n")) == ["contents"]
    assert list(read("ID,Capacity,Size,Show\na,0,30,yes\n")) == ["nodes"]
    assert list(read("Content,ID,Size,Views per month\nf,1,9,5\n")) == ["contents"]
    assert read("Site,Capacity,Title,Sessions\na,0,Pier,5\n")["nodes"] == [
        {"id": "a", "capacity": 0}]


def test_an_option_gives_the_capacity_that_a_register_lacks():
    def capacities(sheet):
        result = attempt(sheet, "--capacity", "64GB")
        return [entry.get("capacity") for entry in json.loads(result.stdout)["nodes"]]

    assert capacities("Site,Lat,Lon\na,1,2\nb,3,4\n") == [64 * 10**9] * 2
    assert capacities("Site,Capacity\na,1 GB\n") == [10**9]
    assert capacities("Site,Title,Views\na,film,1\n") == [None]
    result = attempt("Site,Lat,Lon\na,1,2\n", "--capacity", "4G")
    assert result.returncode == 2 and "--capacity" in result.stderr
