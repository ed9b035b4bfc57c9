"""ggap import on DASH manifests and HLS playlists that are written here. All are synthetic."""
import gzip
import json
import os
from unittest.mock import ANY

import pytest

from harness import run

BASE = "http://origin.example/vod/"


@pytest.fixture
def write(tmp_path):
    def write_file(name, data):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path
    return write_file


def imported(*arguments, base=BASE):
    """The items by content, and the warnings."""
    result = run("ggap", "import", *(["--base-url", base] if base else []), *arguments)
    assert result.returncode == 0, result.stderr
    return {c["id"]: c["items"] for c in json.loads(result.stdout)["contents"]}, result.stderr


def sizes(*arguments):
    """Each content's URLs, from BASE on, with their sizes."""
    return {name: [(item["url"].removeprefix(BASE), item["size"]) for item in items]
            for name, items in imported(*arguments)[0].items()}


def refusal(*arguments):
    result = run("ggap", "import", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    return result.stderr


def mpd(body, attributes='mediaPresentationDuration="PT5S"'):
    return (f'<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" {attributes}>\n{body}</MPD>\n')


def period(inside, attributes=""):
    """With one Representation, of 1000 bytes a second."""
    return (f'<Period {attributes}><AdaptationSet mimeType="video/mp4">'
            f'<Representation id="v" height="720" bandwidth="8000">{inside}</Representation>'
            '</AdaptationSet></Period>')


def timeline(entries, attributes='media="$Time$"'):
    return (f"<SegmentTemplate {attributes}><SegmentTimeline>{entries}</SegmentTimeline>"
            "</SegmentTemplate>")


def playlist(*lines, end="#EXT-X-ENDLIST"):
    return "\n".join(["#EXTM3U", *lines, end, ""])


def master(*references):
    return playlist(*(f"#EXT-X-STREAM-INF:BANDWIDTH=8000,RESOLUTION=4x3\n{reference}"
                      for reference in references), end="")


NUMBERED = '<SegmentTemplate duration="2" media="$Number$.m4s"/>'
PLAIN = mpd(period(NUMBERED))


@pytest.mark.parametrize("inside, expected", [
    ('<SegmentTemplate timescale="10" duration="20" startNumber="9" initialization="i$$"'
     ' media="$RepresentationID$/$Bandwidth%06d$-$Number%03d$"/>',
     [("i$", 1000), ("v/008000-009", 2000), ("v/008000-010", 2000), ("v/008000-011", 1000)]),
    ('<SegmentTemplate duration="1" endNumber="2" media="ä $Number$?a=1&amp;b#c"/>',
     [("%C3%A4%201?a=1&b", 1000), ("%C3%A4%202?a=1&b", 1000)]),
    (timeline('<S d="1" r="1"/><S t="3" d="2"/>'), [("0", 1000), ("1", 1000), ("3", 2000)]),
    (timeline('<S d="1" r="-1"/><S t="2" d="2" r="-1"/>'),
     [("0", 1000), ("1", 1000), ("2", 2000), ("4", 2000)]),
    (timeline(f'<S t="{10**18 + 1}" d="3" r="-1"/>',
              f'media="$Time$" presentationTimeOffset="{10**18 + 1}"'),
     [(str(10**18 + 1), 3000), (str(10**18 + 4), 3000)]),
    ('<SegmentList duration="3"><Initialization sourceURL="i"/><SegmentURL media="a"/>'
     '<SegmentURL media="b"/></SegmentList>', [("i", 1000), ("a", 3000), ("b", 2000)]),
    ('<BaseURL>f</BaseURL><SegmentList><Initialization range="0-9"/>'
     '<SegmentURL mediaRange="10-39"/></SegmentList>', [("f", 10), ("f", 30)]),
    ('<BaseURL>\n f \n</BaseURL><SegmentBase indexRange="10-19"><Initialization range="0-9"/>'
     '</SegmentBase>', [("f", 5000)]),
])
def test_each_way_to_address_segments(write, inside, expected):
    assert sizes(write("film.mpd", mpd(period(inside)))) == {"film/720p": expected}


def names(path):
    return [url for items in sizes(path).values() for url, _ in items]


def listing(count, entries, attributes=""):
    return (f"<SegmentList {attributes}><SegmentTimeline>{entries}</SegmentTimeline>"
            + "".join(f'<SegmentURL media="{n}"/>' for n in range(1, count + 1)) + "</SegmentList>")


def even(attributes, media="$Number$"):
    return f'<SegmentTemplate timescale="10" duration="20" media="{media}" {attributes}/>'


@pytest.mark.parametrize("inside, expected", [
    (timeline('<S d="1" r="99"/>'), "0 1 2 3 4"),
    (timeline('<S d="2" r="99"/>', 'media="$Time$" presentationTimeOffset="5"'), "4 6 8"),
    (timeline('<S d="2"/><S d="2" r="-1"/>', 'media="$Number$" presentationTimeOffset="6"'),
     "4 5 6"),
    (timeline('<S d="3" r="-1"/><S t="30" d="1"/>'), "0 3"),
    (timeline(f'<S d="2" r="{10**18}"/>', f'media="$Number$" presentationTimeOffset="{10**12}"'),
     "500000000001 500000000002 500000000003"),
    (timeline('<S d="50"/><S d="1"/>', 'media="$Time$" timescale="10"'), "0 50"),
    (timeline('<S d="50"/><S d="10"/>', 'media="$Time$" timescale="10"'), "0"),
    (timeline('<S d="50" r="1"/><S d="1"/>', 'media="$Time$" timescale="10"'), "0"),
    (timeline('<S t="1" d="2" r="9"/>', 'media="$Time$" eptDelta="1"'), "1 3"),
    (listing(9, '<S d="2" r="8"/>', 'presentationTimeOffset="4"'), "3 4 5"),
    (listing(9, '<S d="2" r="-1"/>'), "1 2 3"),
    (even('eptDelta="-15"'), "1 2 3 4"),
    (even('eptDelta="-10"'), "1 2 3"),
    (even('eptDelta="+10"'), "1 2"),
    (even('eptDelta="-45"'), "3 4 5"),
    (even('eptDelta="-15" presentationTimeOffset="100"', "$Time$"), "100 120 140 160"),
])
def test_only_segments_within_the_period_are_items(write, inside, expected):
    assert names(write("film.mpd", mpd(period(inside)))) == expected.split()


def test_periods_cut_a_timeline_that_they_share(write):
    def part(name, attributes, offset):
        return period(timeline('<S d="2" r="4"/>', f'media="{name}$Time$" initialization="{name}"'
                               f' presentationTimeOffset="{offset}"'), attributes)
    assert names(write("film.mpd", mpd(
        part("a", 'duration="PT9S"', 0) + part("empty", 'start="PT4S" duration="PT0S"', 3)
        + part("late", 'duration="PT1S"', 10) + part("b", 'duration="PT3S"', 4), ""))) == [
        "a", "a0", "a2", "b", "b4", "b6"]


@pytest.mark.parametrize("time, offset, lack", [
    ('t="1000"', "", "presentationTimeOffset"), ("", 'presentationTimeOffset="4"', "first time")])
def test_a_timeline_that_lacks_one_of_its_times_is_kept(write, time, offset, lack):
    contents, warnings = imported(write("film.mpd", mpd(period(
        timeline(f'<S {time} d="2" r="1"/><S d="1"/>', f'media="$Number$" {offset}')))))
    assert [item["id"] for item in contents["film/720p"]] == ["1", "2", "3"]
    assert f"line 3: the timeline does not fit its Period, and gives no {lack}" in warnings


def test_a_duration_of_zero_cuts_nothing(write):
    unknown = mpd(period(timeline('<S d="2" r="1"/>')), 'mediaPresentationDuration="PT0S"')
    assert names(write("film.mpd", unknown)) == ["0", "2"]


def query(attributes, element="UrlQueryInfo", kind="Essential"):
    return (f'<{kind}Property schemeIdUri="urn:mpeg:dash:urlparam:2014" xmlns:up="urn:up">'
            f"<up:{element} {attributes}/></{kind}Property>")


@pytest.mark.parametrize("outer, inner, expected", [
    ("", query('queryString="a=1&amp;b=ä" queryTemplate="$querypart$"'), "a=1&b=%C3%A4"),
    (query('queryString="a=1"'), query('queryString="b=2"'), "b=2&a=1"),
    ("", query('queryString="a=1&amp;ab=2&amp;a=3" queryTemplate="x=$query:a$$$$query:c$$new$"'),
     "x=3$"),
    ("", query('queryString="a=1" includeInRequests="mpd segment"', "ExtUrlQueryInfo"), "a=1"),
    ("", query('useMPDUrlQuery="true" includeInRequests="mpd"', "ExtUrlQueryInfo"), ""),
    ("", query('useMPDUrlQuery="true"', kind="Supplemental"), ""),
])
def test_an_essential_query_is_added(write, outer, inner, expected):
    write("i", "123")
    path = write("film.mpd", mpd(outer + period(
        inner + '<SegmentTemplate initialization="i" media="m?n=1"/>')))
    assert sizes(path)["film/720p"] == [(f"i?{expected}".rstrip("?"), 3),
                                        (f"m?n=1&{expected}".rstrip("&"), 5000)]


def test_the_query_of_the_manifests_url_is_passed_on(origin):
    text = mpd(period(query('useMPDUrlQuery="true" queryTemplate="key=$query:token$"')
                      + "<BaseURL>v</BaseURL>")).encode()
    origin.files = {"/film.mpd?user=1&token=abc": text, "/v?key=abc": b"123"}
    contents, _ = imported(origin.url + "/film.mpd?user=1&token=abc", base=None)
    assert [(item["url"], item["size"]) for item in contents["film/720p"]] == [
        (origin.url + "/v?key=abc", 3)]


def test_a_query_may_be_kept_from_other_hosts(write):
    assert names(write("film.mpd", mpd(period(
        query('queryString="a=1" sameOriginOnly="true"', "ExtUrlQueryInfo")
        + '<SegmentTemplate initialization="i" media="http://ads.example/m"/>')))) == [
        "i?a=1", "http://ads.example/m"]


def test_what_has_an_unknown_essential_property_is_left_out(write):
    def having(name, *properties):
        return period("".join(f'<EssentialProperty id="{number}" schemeIdUri="{scheme}"/>'
                              for number, scheme in properties) + f"<BaseURL>{name}</BaseURL>",
                      'duration="PT1S"')
    colours = "urn:mpeg:mpegB:cicp:ColourPrimaries"
    path = write("film.mpd", mpd(having("a", (1, colours)) + having("b", (1, colours), (2, "urn:x"))
                                 + having("c", (1, "urn:y"), (1, colours))))
    assert names(path) == ["a", "c"]
    assert 'line 3: left out this Representation, as the scheme "urn:x"' in imported(path)[1]


def test_levels_inherit_and_periods_join(write):
    text = mpd("""<BaseURL>a/</BaseURL>
        <Period><BaseURL>b/</BaseURL><SegmentTemplate timescale="10" initialization="/init"/>
          <AdaptationSet contentType="video" height="720"><BaseURL>../c/</BaseURL>
            <SegmentTemplate duration="20" media="$RepresentationID$$Number$"/>
            <Representation id="hi" bandwidth="16000"><SegmentTemplate startNumber="7"/>
            </Representation>
            <Representation id="lo" bandwidth="8000"/></AdaptationSet>
          <AdaptationSet mimeType="text/vtt" lang="fr"><Representation bandwidth="80">
            <BaseURL>https://text.example/fr.vtt</BaseURL><SegmentBase/></Representation>
          </AdaptationSet></Period>
        <Period start="PT2S"><AdaptationSet contentType="video" height="720">
          <SegmentTemplate duration="3" initialization="/init" media="$RepresentationID$"/>
          <Representation id="x" bandwidth="800"/><Representation id="y" bandwidth="1600"/>
        </AdaptationSet></Period>""")
    init = ("http://origin.example/init", 1000)
    assert sizes(write("film/dash/manifest.mpd", text)) == {
        "film/720p-16k": [init, ("a/c/hi7", 4000), ("a/y", 600)],
        "film/720p-8k": [init, ("a/c/lo1", 2000), ("a/x", 300)],
        "film/text-fr": [("https://text.example/fr.vtt", 20)]}


def test_the_tiles_of_one_quality_are_one_content(write):
    def view(name, place, *qualities):
        return ('<AdaptationSet mimeType="video/mp4"><SupplementalProperty'
                f' schemeIdUri="urn:mpeg:dash:srd:2014" value="0, {place}, 2, 2"/>'
                + "".join(f'<Representation height="{height}" bandwidth="{bits}">'
                          f"<BaseURL>{name}{height}</BaseURL></Representation>"
                          for height, bits in qualities) + "</AdaptationSet>")
    text = mpd("<Period>" + view("all", "0,0,2,2", (480, 8))
               + view("top", "0,0,2,1", (540, 80), (1080, 800))
               + view("low", "0,1,2,1", (1080, 1600), (540, 880)) + "</Period>")
    assert sizes(write("x.mpd", text), "--title", "tour") == {
        "tour/480p": [("all480", 5)],
        "tour/tiles-1080p": [("top540", 50), ("low540", 550)],
        "tour/tiles-2160p": [("top1080", 500), ("low1080", 1000)]}


def test_estimates_are_counted_and_files_replace_them(write):
    path = write("film.mpd", PLAIN)
    write("2.m4s", "22")
    write("3.m4s", "333")
    assert "1 of 3 sizes are estimates, the first for " + BASE + "1.m4s" in imported(path)[1]
    one = write("1.m4s", "1")
    assert imported(path) == ({"film/720p": [
        {"id": f"{n}.m4s", "size": n, "url": f"{BASE}{n}.m4s", "version": ANY}
        for n in (1, 2, 3)]}, "")
    one.with_name("3.m4s").unlink()
    contents, warnings = imported(path)
    assert len(contents["film/720p"]) == 2 and f"left out {BASE}3.m4s" in warnings


def test_head_asks_the_origin_for_what_is_not_here(write, origin):
    path = write("film.mpd", PLAIN)
    write("1.m4s", "1")
    result = run("ggap", "import", path, "--head", "--base-url", origin.url)
    assert (result.returncode, result.stdout) == (1, "")
    assert "/2.m4s: the origin answered HEAD with 404" in result.stderr
    origin.files = {"/2.m4s": b"22", "/3.m4s": b"333"}
    contents, warnings = imported(path, "--head", base=origin.url + "/film.mpd")
    assert [item["size"] for item in contents["film/720p"]] == [1, 2, 3] and not warnings
    assert "--head needs --base-url" in refusal(path, "--head")


def test_without_a_base_urls_stay_paths(write):
    references = ["a/1.ts", "../2.ts", "/3.ts", "https://b.example/3.ts"]
    path = write("film.m3u8", playlist(*(f"#EXTINF:1,\n{name}" for name in references)))
    contents, warnings = imported(path, "--bandwidth", 8, base=None)
    assert [item["url"] for item in contents["film/main"]] == references
    assert [item["id"] for item in contents["film/main"]] == ["a/1.ts", "2.ts", "3.ts", "3.ts~1"]
    assert "without --base-url" in warnings


def test_segments_that_differ_only_in_their_query(write):
    write("get", "a script, not a segment")
    write("ad.ts", "ad")
    references = ["ad.ts?break=1", "get?n=1", "get?n=2", "get?n=3", "ad.ts?break=2"]
    path = write("film.m3u8", playlist(*(f"#EXTINF:1,\n{name}" for name in references)))
    contents, warnings = imported(path, "--bandwidth", 800)
    ids, urls, lengths = ([item[key] for item in contents["film/main"]]
                          for key in ("id", "url", "size"))
    assert ids == ["ad.ts", "get", "get~1", "get~2", "ad.ts~3"]
    assert (urls, lengths) == ([BASE + name for name in references], [2, 100, 100, 100, 2])
    assert "query" not in warnings


def test_titles_keep_apart(write):
    one, two = write("one/manifest.mpd", PLAIN), write("two/manifest.mpd", PLAIN)
    assert {name: items[0][0] for name, items in sizes(one, two).items()} == {
        "one/720p": "one/1.m4s", "two/720p": "two/1.m4s"}
    assert f'"one/720p" already comes from {one}' in refusal(one, write("b/one.mpd", PLAIN))


def test_a_sheet_adds_to_a_manifest_and_the_daemon_takes_both(write, daemon):
    result = run("ggap", "import", write("film.mpd", PLAIN), write("n", "id,capacity\na,1MB\n"),
                 write("d", "node,content,demand\na,film/720p,3\n"))
    [node] = daemon.place(**json.loads(result.stdout))["nodes"]
    assert (node["used"], node["items"]) == (5000, {"film/720p": ["1.m4s", "2.m4s", "3.m4s"]})


def test_a_master_and_its_playlists(write):
    top = write("film/master.m3u8", playlist(
        '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="x, y",LANGUAGE="fr",URI="fr/list.m3u8"',
        '#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="c",NAME="c",INSTREAM-ID="CC1"',
        '#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="absent.m3u8"',
        '#EXT-X-STREAM-INF:CODECS="a,b",AVERAGE-BANDWIDTH=800, BANDWIDTH=9000,RESOLUTION=4x3',
        "a.m3u8", "#EXT-X-STREAM-INF:BANDWIDTH=9900,RESOLUTION=4x3", "a.m3u8", end=""))
    video = write("film/a.m3u8", playlist("#EXTINF:2.5,", "1.ts", "#EXT-X-GAP", "#EXTINF:1,",
                                          "2.ts", "#EXT-X-BITRATE:8", "#EXTINF:1,", "3.ts"))
    write("film/fr/list.m3u8", playlist(
        '#EXT-X-MAP:URI="a.mp4",BYTERANGE="10@0"', "#EXTINF:1,", "#EXT-X-BYTERANGE:20@10", "a.mp4",
        "#EXT-X-BYTERANGE:5", "#EXTINF:1,", "a.mp4"))
    assert sizes(top) == sizes(video, top) == {
        "film/audio-fr": [("fr/a.mp4", 10), ("fr/a.mp4", 20), ("fr/a.mp4", 5)],
        "film/3p": [("1.ts", 250), ("3.ts", 1000)]}
    assert [item["range"] for item in imported(top)[0]["film/audio-fr"]] == [
        [0, 9], [10, 29], [30, 34]]
    assert sizes(top, "--whole-files")["film/audio-fr"] == [("fr/a.mp4", 35)]
    write("film/fr/a.mp4", "too short")
    assert "the range goes past the end of the file" in refusal(top)


def test_an_offset_carried_to_another_file_gets_a_warning(write):
    contents, warnings = imported(write("film.m3u8", playlist(
        "#EXTINF:1,", "#EXT-X-BYTERANGE:5@1", "a", "#EXTINF:1,", "#EXT-X-BYTERANGE:2", "b")))
    assert contents["film/main"][1]["range"] == [6, 7] and "line 7: a byte range of b" in warnings


@pytest.mark.parametrize("text", [mpd(period("<BaseURL>é</BaseURL>")),
                                  playlist("#EXT-X-BITRATE:8", "#EXTINF:5,", "é")])
def test_files_as_editors_save_them(write, text):
    forms = [text.encode("utf-8-sig"), text.encode("utf-16"), gzip.compress(text.encode()),
             "\n " + text.replace("\n", " \r\n"), text.replace("\n", "\r")]
    if "UTF-8" in text:
        forms.append(text.replace("UTF-8", "ISO-8859-1").encode("latin-1"))
    for form in forms:
        assert list(sizes(write("film.txt", form)).values()) == [[("%C3%A9", 5000)]]
    assert "not UTF-8" in refusal(write("film.txt", text.encode("cp1252")))


REFUSALS = [
    ("", "the file is empty"),
    (mpd("", 'type="dynamic"'), 'line 2: this manifest is live (type="dynamic"). A live stream'),
    (playlist("#EXTINF:1,", "a", end=""), "this playlist is live, or cut short"),
    (mpd(""), "it lists no segments"),
    ("\n\n" + PLAIN[:-20], "line 5: not valid XML"),
    ('<?xml version="1.0"?><html/>', "line 1: this is XML but no DASH manifest"),
    ('<!DOCTYPE MPD [<!ENTITY a "b">]><MPD>&a;</MPD>', "line 1: a manifest must have no DOCTYPE"),
    ("<MPD " + " ".join(f'a{n}=""' for n in range(300)) + "/>", "line 1: an element has more"),
    (mpd("", 'mediaPresentationDuration="5s"'), 'line 2: mediaPresentationDuration="5s" of MPD'),
    (mpd(period(NUMBERED), ""), "line 3: the segments have no end"),
    (mpd(period(timeline('<S d="1" r="-1"/>')), ""), "line 3: the segments have no end"),
    (mpd(period(timeline('<S d="0" r="-1"/>'))), 'line 3: d="0" of S must be a duration above 0'),
    (mpd("<Period><AdaptationSet>" + timeline("<x/>" * 3000) + "<Representation/>" * 3000
         + "</AdaptationSet></Period>"),
     "line 3: the manifest expands to more than 128 MB"),
    (mpd(period(NUMBERED.replace("$Number$", "$Number%0999999999d$"))), "line 3: media="),
    (mpd(period(NUMBERED.replace("duration", 'timescale="0" duration'))), 'line 3: timescale="0"'),
    (mpd(period("")), "line 3: a segment's URL is missing"),
    (mpd(period("<BaseURL>file:///a</BaseURL>")), 'line 3: "file:///a" is not a path or an http'),
    (mpd('<Period xmlns:x="http://www.w3.org/1999/xlink" x:href="p.xml"/>'),
     "line 3: this Period is in another document"),
    (mpd(period(even('eptDelta="-0.5"'))), 'line 3: eptDelta="-0.5" of SegmentTemplate must be an'),
    (mpd('<EssentialProperty schemeIdUri="urn:x"/>' + period(NUMBERED)),
     'line 3: the scheme "urn:x" of this EssentialProperty is unknown'),
    *((mpd(period(query(attributes, element) + NUMBERED)),
       f"line 3: the segments cannot be fetched without this {element}, but {cause}")
      for element, attributes, cause in [
          ("UrlQueryInfo", 'useMPDUrlQuery="true"', "it takes the query of the manifest's URL"),
          ("UrlQueryInfo", 'xmlns:x="urn:x" x:href="q.xml"', "it is in another document"),
          ("UrlQueryInfo", 'queryString="a=$urn:gps$"', "its query has values that only a player"),
          ("UrlQueryInfo", 'queryTemplate="$querypart"', "its queryTemplate has a $ without"),
          ("ExtUrlQueryInfo", 'queryTemplate="$header:a$"', "its query comes from the headers"),
          ("ExtHttpHeaderInfo", "", "nodes do not send the header")]),
    (playlist("#EXTINF:1,", "a"), "line 3: a: its size is unknown"),
    (playlist("#EXTINF:x,", "a"), "line 2: #EXTINF must give seconds"),
    (playlist("#EXT-X-BYTERANGE:5@"), "line 2: a byte range must be LENGTH or LENGTH@OFFSET"),
    (master("absent.m3u8"), "line 2: absent.m3u8: no such file"),
    (master("bad"), "line 2: bad: line 2: this must be a media playlist"),
]


@pytest.mark.parametrize("text, message", REFUSALS, ids=range(len(REFUSALS)))
def test_bad_input_names_its_place_and_cause(write, text, message):
    path = write("bad", text)
    assert f"{path}: {message}" in refusal(path)


def test_a_manifest_reaches_nothing_outside_its_folder(write, tmp_path):
    outside = write("private.m3u8", playlist("#EXTINF:1,", "secret.ts"))
    write("film/notes", "secret")
    (tmp_path / "film/link").symlink_to(outside)
    os.mkfifo(tmp_path / "film/pipe")
    for reference in ["../private.m3u8", "%2e%2e/private.m3u8", "..%2Fprivate.m3u8", outside,
                      f"file://{outside}", "link", "pipe", "notes"]:
        assert "secret" not in refusal(write("film/master.m3u8", master(reference)))
    path = write("film/a.mpd", mpd(period("<BaseURL>..%2Fprivate.m3u8</BaseURL>")))
    assert sizes(path) == {"a/720p": [("..%2Fprivate.m3u8", 5000)]}
