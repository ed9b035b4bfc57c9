"""ggap publish, on synthetic packages."""
import json
import os
import pty
import re
import subprocess

import pytest

from harness import BUILD, PATIENCE, path_of, run
from packaging_site import (dash_manifest, master_playlist, media_playlist, numbered,
                            ranged_playlist)
from support.waiting import wait_until


class Publisher:
    def __init__(self, daemon, site):
        self.daemon, self.site = daemon, site
        self.server = f"--server=127.0.0.1:{daemon.port}"

    def run(self, *arguments, **options):
        return run("ggap", "publish", self.server, *arguments, **options)

    def __call__(self, *arguments, status=0, **options):
        result = self.run("--json", "--wait=0", *arguments, **options)
        assert result.returncode == status, result.stderr
        return json.loads(result.stdout)

    def folder(self, path="", *arguments, **options):
        return self(self.site.root / path, "--base-url", f"{self.site.url}/{path}", *arguments,
                    **options)

    def catalogue(self):
        return {each["id"]: each for each in self.daemon.get("/v1/contents")["contents"]}

    def items(self, content):
        return {item["id"]: item for item in self.daemon.get(path_of("contents", content))["items"]}


@pytest.fixture
def publish(daemon, site):
    return Publisher(daemon, site)


def states(outcome):
    return {content["id"]: content["state"]
            for title in outcome["titles"] for content in title["contents"]}


def news(outcome):
    return {name: state for name, state in states(outcome).items() if state != "unchanged"}


def titles(outcome):
    return sorted(title["title"] for title in outcome["titles"])


def expand(files):
    if isinstance(files, list):
        return [file["url"] for file in files]
    return [re.sub(r"\$(?:Number(%0\d+d)?)?\$",
                   lambda match: "$" if match[0] == "$$" else (match[1] or "%d") % number,
                   files["url"])
            for number in range(files["first"], files["first"] + files["count"])]


def test_two_hours_are_twelve_templates_and_a_header(publish, site):
    site.write("film/manifest.mpd", dash_manifest({720: numbered(4)}, seconds=7202))
    publish.folder()
    items = publish.items("film/720p")
    assert list(items) == ["init", *(f"part-{number}" for number in range(1, 13))]
    assert items["part-2"] == {"id": "part-2", "size": 150 * 3600, "estimated": True, "files": {
        "url": site.url + "/film/720/$Number$.m4s", "first": 151, "count": 150}}
    assert items["part-12"]["files"]["count"] == 151
    site.write("film/manifest.mpd", dash_manifest({720: numbered(4)}, seconds=8000))
    publish.folder()
    longer = publish.items("film/720p")
    assert [name for name in longer if longer[name] != items.get(name)] == [
        "part-12", "part-13", "part-14"]


def test_any_numbered_run_becomes_a_template(publish, site):
    runs = {"padded": (["s098.ts", "s099.ts", "s100.ts"], "s$Number%03d$.ts"),
            "longer": (["s9.ts", "s10.ts", "s11.ts"], "s$Number$.ts"),
            "zero": (["0.ts", "1.ts"], "$Number$.ts"),
            "glued": (["v18", "v19", "v110"], "v1$Number$"),
            "scaled": (["1000", "2000", "3000"], "$Number$000"),
            "escaped": (["$a%201?k=7", "$a%202?k=7"], "$$a%20$Number$?k=7"),
            "long": (["1" * 30, "1" * 29 + "2"], "1" * 15 + "$Number$"),
            "gap": (["1.ts", "2.ts", "4.ts"], None), "falling": (["2.ts", "1.ts"], None),
            "times": (["0.ts", "180.ts"], None), "words": (["a", "b"], None), "one": (["1"], None)}
    for title, (names, _) in runs.items():
        site.write(f"{title}/index.m3u8", media_playlist(names))
    publish.folder("", "--bandwidth=8")
    for title, (names, template) in runs.items():
        files = publish.items(f"{title}/main")["part-1"]["files"]
        assert expand(files) == [f"{site.url}/{title}/{name}" for name in names]
        assert files["url"].endswith("/" + template) if template else isinstance(files, list)


def test_ranges_stay_as_players_ask_for_them(publish, site):
    site.write("film/index.m3u8", ranged_playlist("f.ts", 10, 20, 30, seconds=300))
    site.write("film/f.ts", "x" * 60)
    publish.folder()
    assert [[file["range"] for file in item["files"]]
            for item in publish.items("film/main").values()] == [[[0, 9], [10, 29]], [[30, 59]]]
    publish.folder("", "--whole-files")
    assert publish.items("film/main")["part-1"]["files"] == [
        {"url": site.url + "/film/f.ts", "size": 60}]


def test_titles_are_the_same_however_they_are_published(publish, site):
    site.dash("vod/a/s01/e01")
    site.hls("vod/b/s01/e01/hls")
    site.dash("vod/c d", name="tráiler.mpd")
    assert titles(publish.folder("vod")) == ["vod/a/s01/e01", "vod/b/s01/e01", "vod/c d/tráiler"]
    catalogue, revision = publish.catalogue(), publish.daemon.revision()
    assert len(catalogue) == 6
    assert catalogue["vod/a/s01/e01/720p"]["needs"] == ["vod/a/s01/e01/audio"]
    for outcome in (publish.folder(), publish.folder("vod/a"), publish.folder("vod/b/s01/e01/hls"),
                    publish.folder("vod/a/s01/e01/manifest.mpd"),
                    publish(site.url + "/vod/b/s01/e01/hls/master.m3u8",
                            site.url + "/vod/c d/tráiler.mpd")):
        assert set(states(outcome).values()) == {"unchanged"}
    assert publish.daemon.revision() == revision
    assert titles(publish.folder("vod/a", "--strip=/vod/", "--dry-run")) == ["a/s01/e01"]
    assert titles(publish.folder("vod/a", "--title=x", "--dry-run")) == ["x"]
    assert titles(publish.folder("vod", "--title=x", "--dry-run", status=1)) == ["x"]
    assert [titles(publish(name, "--dry-run", cwd=site.root / "vod")) for name in "ab"] == [
        ["a/s01/e01"], ["b/s01/e01"]]


def test_links_are_followed_once_and_never_in_circles(publish, site, tmp_path):
    site.dash("vod/film")
    site.dash("vod/.snapshot/film")
    site.dash("beside")
    site.hls("other").parent.rename(tmp_path / "disk")
    for link, target in {"a-latest": "film", "film/up": "../..", "film/here": ".", "self": "self",
                         "far": tmp_path / "disk"}.items():
        (site.root / "vod" / link).symlink_to(target)
    (tmp_path / "disk/back").symlink_to(site.root / "vod")
    assert titles(publish.folder("vod")) == ["vod/far", "vod/film"]
    part = publish.items("vod/far/720p")["part-1"]
    assert (part["size"], part["files"]["url"]) == (300, site.url + "/vod/far/720/$Number$.m4s")


def test_dash_and_hls_of_one_title_join(publish, site):
    site.dash("same", name="bunny.mpd")
    site.hls("same")
    site.dash("apart/dash")
    site.hls("apart/hls")
    publish.folder()
    assert {name: (content.get("share", 1), content.get("needs"))
            for name, content in publish.catalogue().items()} == {
        "same/720p": (1, ["same/audio"]), "same/audio": (1, None),
        "apart/720p": (0.5, ["apart/audio"]), "apart/audio": (0.5, None),
        "apart/720p-hls": (0.5, ["apart/audio-hls"]), "apart/audio-hls": (0.5, None)}
    assert news(publish.folder("apart/dash"))["apart/720p-hls"] == "stale"


def test_only_the_part_that_changed_is_replaced_and_settings_stay(publish, site, daemon):
    site.dash("film", count=4, seconds=300)
    publish.folder()
    before = publish.items("film/720p")
    before["part-1"]["weight"] = 0.5
    daemon.update(contents=[{"id": "film/720p", "pinned": True, "only_on": ["a"],
                             "items": list(before.values())}])
    os.utime(site.root / "film/720/1.m4s", (1, 1))
    assert not news(publish.folder()) and not news(publish.folder("", "--versions=none"))
    site.write("film/720/3.m4s", "x" * 100)
    assert news(publish.folder()) == {"film/720p": "changed"}
    after = publish.items("film/720p")
    assert [name for name in after if after[name] != before[name]] == ["part-2"]
    content = publish.catalogue()["film/720p"]
    assert (content["pinned"], content["only_on"]) == (True, ["a"])


@pytest.mark.parametrize("validator", ["ETag", None])
def test_changing_between_folder_and_url_loses_no_change(publish, site, validator):
    site.dash("film")
    site.validator = validator
    ways = [publish.folder, lambda: publish(site.url + "/film/manifest.mpd")]
    ways[0]()
    for turn in 1, 2, 3:
        assert not news(ways[turn % 2]())
        site.write("film/a/2.m4s", str(turn) * 100)
        assert news(ways[turn % 2]()) == {"film/audio": "changed"}


def test_a_measured_size_outlives_the_same_guess(publish, site, daemon):
    site.write("film/manifest.mpd", dash_manifest({720: numbered()}))
    publish.folder()
    daemon.place(nodes=[{"id": "a", "capacity": "1MB", "demand": {"film": 1}}])
    daemon.expect(200, "POST", "/v1/nodes/a/report", {"sizes": {"film/720p": {"part-1": 77}}})
    assert not news(publish.folder()) and publish.items("film/720p")["part-1"]["size"] == 77


def test_renditions_that_are_gone_are_removed_or_named(publish, site, daemon):
    site.dash("film", (240, 360, 720))
    site.dash("film/extras")
    publish.folder()
    daemon.update(contents=[{"id": "film/360p", "pinned": True}, {
        "id": "film/poster", "title": "film", "items": [{"id": "jpg", "size": 1}]}])
    site.dash("film", (720,))
    assert news(publish.folder("film/manifest.mpd"))["film/240p"] == "stale"
    assert news(publish.folder()) == {"film/240p": "removed", "film/360p": "stale",
                                      "film/poster": "stale"}
    publish.folder("film/manifest.mpd", "--prune")
    assert set(publish.catalogue()) == {
        "film/720p", "film/audio", "film/extras/720p", "film/extras/audio"}


def test_bad_packages_are_reported_and_the_rest_is_published(publish, site):
    site.dash("good")
    site.dash(os.fsdecode(b"caf\xe9"))
    site.dash("x" * 200 + "/" + "y" * 100)
    site.write("cut/manifest.mpd", "<MPD><Period>")
    site.write("page/index.m3u8", "Not found")
    site.hls("lost")
    site.write("lost/720/index.m3u8", "#EXTM3U\n#EXTINF:2,\n1.m4s\n")
    site.write("self/master.m3u8", master_playlist({720: "master.m3u8"}))
    os.mkfifo(site.root / "pipe.mpd")
    outcome = publish(site.root, site.root / "absent", site.url + "/absent.mpd", "--base-url",
                      site.url, status=1)
    assert titles(outcome) == ["caf%E9", "good"] and len(publish.catalogue()) == 4
    errors = {failure["source"].removeprefix(str(site.root))[:20]: failure["error"]
              for failure in outcome["failed"]}
    expected = {"/cut/manifest.mpd": "not valid XML", "/page/index.m3u8": "neither a DASH",
                "/lost/master.m3u8": "live", "/pipe.mpd": "not a regular file",
                "/self/master.m3u8": "must be a media playlist",
                "/absent": "No such file", site.url[:20]: "404", "/" + "x" * 19: "255"}
    assert errors.keys() == expected.keys()
    assert all(cause in errors[source] for source, cause in expected.items())
    assert publish.run(site.root / "good/720").returncode == 2


def test_a_title_stays_as_it_was_while_one_of_its_manifests_is_broken(publish, site):
    site.dash("film/dash")
    site.hls("film/hls")
    publish.folder()
    before = publish.catalogue()
    site.write("film/dash/manifest.mpd", "<MPD")
    assert "stays as it was" in publish.folder(status=1)["failed"][1]["error"]
    assert publish.catalogue() == before


def test_writes_fit_a_small_limit_and_split_no_title(start_daemon, site):
    publish = Publisher(start_daemon(limits={"body": "4KiB"}), site)
    for number in range(20):
        site.dash(f"film-{number}")
    site.write("huge/index.m3u8", ranged_playlist("f.ts", *[1] * 200))
    outcome = publish.folder(status=1)
    assert len(publish.catalogue()) == 40 and 2 < outcome["revision"] <= 20
    assert ['refused "huge"' in failure["error"] for failure in outcome["failed"]] == [True]


def test_a_large_library_goes_in_several_writes(publish, site):
    for number in range(3):
        site.write(f"film-{number}/index.m3u8", ranged_playlist("f" * 1900, *[1] * 1000))
    start = publish.daemon.revision()
    assert publish.folder("", "--dry-run")["counts"]["new"] == 3 and not publish.catalogue()
    outcome = publish.folder("", f"--if-revision={start}")
    assert (outcome["counts"]["new"], outcome["revision"]) == (3, start + 2)


def test_what_people_see_leads_to_a_placement(publish, site, daemon):
    site.dash("a, b")
    daemon.update(nodes=[{"id": "my-node", "capacity": "1MB"}])
    arguments = (site.root, "--base-url", site.url)
    tried = publish.run(*arguments, "--dry-run").stdout
    assert "Would publish 1 title with 2 contents: 2 new" in tried and not publish.catalogue()
    result = publish.run(*arguments)
    assert (result.returncode, result.stderr) == (0, "")
    assert re.search(r"a, b +720p +2 +4 +400 B +new\n", result.stdout)
    assert "Published 1 title with 2 contents: 2 new, 0 changed, 0 unchanged." in result.stdout
    sheet = "\n".join(line.strip() for line in result.stdout.splitlines()[-2:])
    update = json.loads(run("ggap", "import", "-", input=sheet).stdout)
    assert daemon.place(**update)["nodes"][0]["used"] == 800
    assert "2 unchanged.\nNothing changed" in publish.run(*arguments).stdout


def test_a_terminal_gets_a_progress_bar(publish, site):
    site.dash("film")
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "rb", 0) as terminal, os.fdopen(theirs, "wb", 0) as errors:
        subprocess.run([BUILD / "ggap", "publish", publish.server, site.url + "/film/manifest.mpd"],
                       stderr=errors, stdout=subprocess.DEVNULL, check=True, timeout=PATIENCE,
                       env={**os.environ, "TERM": "xterm"})
        errors.write(b"end")
        shown = b""
        while not shown.endswith(b"end"):
            shown += terminal.read(4096)
    assert re.match(rb"\r\[[# ]+\] [01]/1 manifests", shown) and shown.endswith(b"\r\x1b[Kend")


def held_like_the_origin(agent, site, names):
    try:
        return all((agent.directory / name).read_bytes() == (site.root / name).read_bytes()
                   for name in names)
    except FileNotFoundError:
        return False


def test_a_node_holds_a_common_advert_and_follows_a_repackaging(publish, site, daemon, start_agent):
    names = ["ad.ts"]
    site.write("ad.ts", "advert")
    for title in "one", "two":
        site.write(f"{title}/index.m3u8", media_playlist(["1.ts", "../ad.ts", "2.ts"], 300))
        for name in f"{title}/1.ts", f"{title}/2.ts":
            names.append(name)
            site.write(name, name)
    agent = start_agent("a")
    daemon.update(nodes=[{"id": "a", "demand": {"one": 1, "two": 1}}])

    def is_live(title):
        zones = daemon.get(path_of("contents", f"{title}/main") + "/placement")["zones"]
        return zones[0]["state"] == "live"

    for changed in None, "one/1.ts", "ad.ts":
        if changed:
            site.write(changed, (site.root / changed).read_text().upper())
        publish.folder()
        wait_until(lambda: held_like_the_origin(agent, site, names) and is_live("one")
                   and is_live("two"))
    assert site.requests.count(("GET", "/one/2.ts")) == 1 and not agent.failures()
