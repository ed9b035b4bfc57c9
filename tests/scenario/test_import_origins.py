"""ggap import: manifests by URL, versions, and files that DASH and HLS share. All are synthetic."""
import json
import os
import shutil
import threading
import time

from harness import PATIENCE, run
from packaging_site import dash_manifest, master_playlist, media_playlist, ranged_playlist
from support.waiting import wait_until


def imported(*arguments, **options):
    """The contents by id, and the warnings."""
    result = run("ggap", "import", *arguments, **options)
    assert result.returncode == 0, result.stderr
    return {c["id"]: c for c in json.loads(result.stdout)["contents"]}, result.stderr


def field(name, *arguments):
    return {(content["id"], item["id"]): item.get(name)
            for content in imported(*arguments)[0].values() for item in content["items"]}


def differing(before, after):
    assert before.keys() == after.keys() and all(before.values())
    return [key for key in before if before[key] != after[key]]


def failure(*arguments):
    result = run("ggap", "import", *arguments)
    assert result.stdout == ""
    return result.returncode, result.stderr


def test_a_url_gives_what_the_folder_gives(site):
    for path in site.dash("vod/one"), site.hls("vod/two"):
        url = f"{site.url}/{path.relative_to(site.root)}"
        local = imported(path, "--base-url", url)
        assert imported(url, "--versions", "digests") == local and not local[1]
        assert field("size", url) == field("size", path)


def test_references_start_from_where_redirects_end(site):
    site.hls("real")
    site.write("real/master.m3u8", master_playlist({720: "moved.m3u8"}))
    site.redirects = {"/film/master.m3u8": "/real/master.m3u8",
                      "/real/moved.m3u8": "720/index.m3u8"}
    assert field("url", site.url + "/film/master.m3u8")["film/720p", "720/2.m4s"] == (
        site.url + "/real/720/2.m4s")


def test_a_playlist_that_a_master_names_is_read_once(site):
    site.hls("film")
    contents, _ = imported(site.url + "/film/720/index.m3u8", site.url + "/film/master.m3u8")
    assert set(contents) == {"film/720p", "film/audio"}


def test_what_cannot_be_fetched_is_named(site):
    site.redirects = {"/loop.mpd": "/loop.mpd"}
    site.write("film/master.m3u8", master_playlist({720: "absent.m3u8"}))
    site.write("big/master.m3u8", master_playlist({720: "big.m3u8"}))
    site.write("big/big.m3u8", "#EXTM3U\n" + "\n" * (16 << 20))
    for path, status, cause in [
            ("absent.mpd", 1, "cannot be fetched: the origin answered with 404"),
            ("loop.mpd", 1, "cannot be fetched: Maximum (5) redirects"),
            ("film/master.m3u8", 1, "line 2: absent.m3u8: cannot be fetched"),
            ("big/master.m3u8", 2, "line 2: big.m3u8: it is larger than 16.8 MB")]:
        code, message = failure(f"{site.url}/{path}")
        assert code == status and f"{site.url}/{path}: {cause}" in message
    assert failure("http://")[0] == 2


def test_a_remote_manifest_reaches_no_local_file(site, tmp_path):
    here = tmp_path / "here"
    here.mkdir()
    (here / "own.m3u8").write_text(media_playlist(["secret.ts"]))
    (here / "secret.ts").write_text("secret")
    site.redirects = {"/away.m3u8": f"file://{here}/own.m3u8"}
    for reference in "own.m3u8", here / "own.m3u8", f"file://{here}/own.m3u8", "away.m3u8":
        site.write("m.m3u8", master_playlist({720: str(reference)}))
        result = run("ggap", "import", site.url + "/m.m3u8", "own.m3u8", "--base-url", site.url,
                     cwd=here)
        assert result.returncode and "secret" not in result.stdout + result.stderr
    site.write("far.m3u8", media_playlist(["secret.ts"]))
    contents, _ = imported(site.url + "/far.m3u8", "own.m3u8", "--base-url", site.url,
                           "--bandwidth", 400, cwd=here)
    assert [content["items"][0]["size"] for content in contents.values()] == [100, 6]


def test_sizes_are_estimates_where_the_origin_does_not_tell(site):
    site.dash("film")
    url = site.url + "/film/manifest.mpd"
    assert set(field("estimated", url, "--no-head").values()) == {True}
    assert site.requests == [("GET", "/film/manifest.mpd")]
    site.head_status = 405
    assert "8 of 8 sizes are estimates" in imported(url)[1]
    assert failure(url, "--head")[0] == 1
    site.head_status = 503
    assert "the origin answered HEAD with 503" in failure(url)[1]


def test_head_requests_overlap_on_a_few_connections(site):
    site.dash("film", count=50)
    together = threading.Barrier(4, timeout=PATIENCE)
    first = {f"/film/720/{number}.m4s" for number in (1, 2, 3, 4)}
    site.on_request = lambda method, path: path in first and together.wait()
    assert set(field("size", site.url + "/film/manifest.mpd").values()) == {100}
    assert len(site.requests) > 100 and len(site.connections) <= 9


def test_a_version_follows_the_bytes_and_nothing_else(site, tmp_path):
    path = site.dash("film")
    before = field("version", path)
    shutil.copytree(path.parent, tmp_path / "film", copy_function=shutil.copy)
    assert field("version", tmp_path / "film/manifest.mpd", "--base-url", site.url) == before
    site.write("film/720/2.m4s", "x" * 100)
    assert differing(before, field("version", path)) == [("film/720p", "720/2.m4s")]
    assert set(field("version", path, "--versions", "none").values()) == {None}


def test_a_range_has_the_version_of_its_own_bytes(site):
    path = site.write("film.m3u8", ranged_playlist("f.mp4", 2, 2, 2))
    site.write("f.mp4", "aabbcc")
    before = field("version", path)
    assert field("version", site.url + "/film.m3u8", "--versions", "digests") == before
    site.write("f.mp4", "aabXcc")
    assert differing(before, field("version", path)) == [("film/main", "f.mp4@2")]


def test_an_origin_gives_versions_by_its_validators(site):
    site.dash("film")
    url = site.url + "/film/manifest.mpd"
    for site.validator in "ETag", "Last-Modified":
        before = field("version", url)
        site.write("film/a/1.m4s", site.validator.ljust(100))
        assert differing(before, field("version", url)) == [("film/audio", "a/1.m4s")]
    site.validator = None
    assert set(field("version", url).values()) == {None}
    assert "8 of 8 segments have no ETag or Last-Modified" in imported(url)[1]


def test_remembered_digests_save_reading_and_miss_no_change(site, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    path = site.write("film.m3u8", media_playlist(["f.ts"]))
    file = site.write("f.ts", "a" * 100_000)
    remote = (site.url + "/film.m3u8", "--versions", "digests")
    before = field("version", *remote)
    assert field("version", *remote) == before and site.requests.count(("GET", "/f.ts")) == 1
    # Only a file that has been at rest for a moment is remembered.
    status = file.stat()
    wait_until(lambda: time.time() > status.st_ctime + 3)
    assert field("version", path) == field("version", path) == before
    site.write("f.ts", "b" * 100_000)
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert field("version", path) == field("version", *remote) != before
    (tmp_path / "cache/ggap/digests.db").write_text("not a database")
    assert "Without this cache of digests" in imported(*remote)[1]


def summary(*arguments):
    return {name: (sum(item["size"] for item in content["items"]), content["share"],
                   sorted(content.get("needs", [])))
            for name, content in imported(*arguments)[0].items()}


def test_shared_files_count_once_in_either_order(site):
    dash, hls = site.dash("film", (360, 720), name="bunny.mpd"), site.hls("film", (360, 720))
    assert imported(dash, hls)[0] == imported(hls, dash)[0] == imported(dash)[0]


def test_renditions_that_only_one_format_has_get_half_their_share(site):
    dash, hls = site.dash("film", (720,)), site.hls("film", (720, 1080), audio="aac")
    alone = summary(hls)
    assert summary(dash, hls) == {
        "film/720p": (400, (1 + alone["film/720p"][1]) / 2, ["film/audio", "film/audio-hls"]),
        "film/audio": (400, 0.5, []),
        "film/audio-hls": (400, 0.5, []),
        "film/1080p": (400, alone["film/1080p"][1] / 2, ["film/audio-hls"])}


def test_a_whole_file_stands_for_its_ranges(site):
    def listed(*ranges):
        return ('<BaseURL>v.mp4</BaseURL><SegmentList duration="3">'
                + "".join(f'<SegmentURL mediaRange="{each}"/>' for each in ranges)
                + "</SegmentList>")
    site.write("v.mp4", "x" * 900)
    site.write("v.m3u8", ranged_playlist("v.mp4", 400, 400))
    hls = site.write("film.m3u8", master_playlist({720: "v.m3u8"}))
    for inside, expected in [("<BaseURL>v.mp4</BaseURL>", {"v.mp4": 900}),
                             (listed("0-99", "100-799"), {"v.mp4": 900}),
                             (listed("0-399", "400-799"), {"v.mp4@0": 400, "v.mp4@400": 400})]:
        dash = site.write("film.mpd", dash_manifest({720: inside}))
        assert field("size", hls, dash) == {("film/720p", name): size
                                            for name, size in expected.items()}
    site.write("v.m3u8", media_playlist(["v.mp4"]))
    assert field("size", hls, dash) == {("film/720p", "v.mp4"): 900}


def test_an_advert_in_common_does_not_make_two_titles_one(site):
    for name in "ad", "one1", "one2", "two1", "two2":
        site.write(name, "x" * 100)
    dash = site.write("one.mpd", dash_manifest({720: '<SegmentList duration="2">' + "".join(
        f'<SegmentURL media="{name}"/>' for name in ("one1", "ad", "one2")) + "</SegmentList>"}))
    hls = site.write("two.m3u8", media_playlist(["two1", "ad", "two2"]))
    assert summary(dash, hls) == {"one/720p": (300, 1, []), "two/main": (300, 1, [])}
