"""ggap import on tiny packages that ffmpeg makes, and ffprobe reading them through a node."""
import json
import os
import subprocess

import pytest

from harness import PATIENCE, run, wait_until

DASH = "-f dash -seg_duration 1"
HLS = "-f hls -hls_time 1 -hls_playlist_type vod -master_pl_name master.m3u8"
PACKAGES = {
    "template": f"{DASH} -use_timeline 0 template/manifest.mpd",
    "timeline": f"{DASH} timeline/manifest.mpd",
    "list": f"{DASH} -use_template 0 list/manifest.mpd",
    "single": f"{DASH} -single_file 1 single/manifest.mpd",
    "ts": f"{HLS} ts/v.m3u8",
    "fmp4": f"{HLS} -hls_segment_type fmp4 fmp4/v.m3u8",
    "ranges": f"{HLS} -hls_flags single_file ranges/v.m3u8",
}
FRAMES, FRAMES_PER_SEGMENT = 15, 5


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    root = tmp_path_factory.mktemp("packages")
    command = "ffmpeg -v error -f lavfi -i testsrc=s=64x48:r=5:d=3 -f lavfi -i sine=d=3:r=8000"
    for name, output in PACKAGES.items():
        (root / name).mkdir()
        command += (" -map 0 -map 1 -c:v libx264 -preset ultrafast -threads 1 -g 5 -b:v 20k"
                    f" -pix_fmt yuv420p -c:a aac {output}")
    subprocess.run(command.split(), cwd=root, check=True, timeout=PATIENCE,
                   stdin=subprocess.DEVNULL)
    return root


def manifest_of(folder):
    return folder / ("manifest.mpd" if "dash" in PACKAGES[folder.name] else "master.m3u8")


def is_manifest(path):
    return str(path).endswith((".mpd", ".m3u8"))


def contents_of(folder, base, *flags):
    result = run("ggap", "import", manifest_of(folder), "--base-url", base, *flags)
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)["contents"]


def count_frames(url):
    probe = subprocess.run(
        ["ffprobe", "-v", "error", "-count_frames", "-select_streams", "v", "-of", "json",
         "-show_entries", "stream=nb_read_frames", url],
        capture_output=True, text=True, timeout=PATIENCE, env={"PATH": os.environ["PATH"]})
    assert probe.returncode == 0, probe.stderr
    return int(json.loads(probe.stdout)["streams"][0]["nb_read_frames"])


@pytest.mark.parametrize("name", PACKAGES)
def test_the_items_are_the_files(packages, name):
    folder = packages / name
    contents = contents_of(folder, "http://origin.example/")
    renditions = ["48p", "audio"] if "dash" in PACKAGES[name] else ["48p"]
    assert [content["id"] for content in contents] == [f"{name}/{each}" for each in renditions]
    covered = {}
    for item in (item for content in contents for item in content["items"]):
        file = item["url"].removeprefix("http://origin.example/")
        assert ("range" in item) == (name in ("single", "ranges"))
        assert item.get("range", [0])[0] == covered.get(file, 0)
        covered[file] = covered.get(file, 0) + item["size"]
    assert covered == {path.name: path.stat().st_size
                       for path in folder.iterdir() if not is_manifest(path)}


@pytest.mark.parametrize("name, flags", [
    ("timeline", []), ("single", []), ("single", ["--whole-files"]), ("ranges", [])])
def test_ffprobe_reads_the_video_from_a_node(packages, daemon, origin, edge, name, flags):
    folder = packages / name
    origin.files = {f"/vod/{path.name}": path.read_bytes() for path in folder.iterdir()}
    contents = contents_of(folder, origin.url + "/vod", *flags)
    daemon.place(contents=[{**content, "pinned": True} for content in contents])
    edge.agent.wait_for(*(item for content in contents for item in content["items"]))
    path = f"/vod/{manifest_of(folder).name}"
    # ffprobe may skip a segment of a SegmentList, whoever serves it.
    expected = count_frames(origin.url + path) if name == "single" else FRAMES
    origin.files = {file: data for file, data in origin.files.items() if is_manifest(file)}
    assert count_frames(f"http://127.0.0.1:{edge.port}{path}") == expected
    assert expected >= FRAMES - FRAMES_PER_SEGMENT


@pytest.mark.parametrize("name", ["timeline", "fmp4", "ranges"])
def test_ffprobe_reads_a_published_title_from_a_node(packages, daemon, origin, edge, name):
    folder = packages / name
    origin.files = {f"/{name}/{path.name}": path.read_bytes() for path in folder.iterdir()}
    daemon.update(nodes=[{"id": "a", "demand": {name: 1}}])
    result = run("ggap", "publish", folder, "--base-url", f"{origin.url}/{name}",
                 f"--server=127.0.0.1:{daemon.port}")
    assert (result.returncode, result.stderr) == (0, "")
    wait_until(lambda: daemon.get("/v1/nodes/a").get("holds") and not daemon.plan("a")["fetch"])
    origin.files = {file: data for file, data in origin.files.items() if is_manifest(file)}
    assert count_frames(f"http://127.0.0.1:{edge.port}/{name}/{manifest_of(folder).name}") == FRAMES
