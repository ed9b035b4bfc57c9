"""Synthetic films, an origin that lets browsers read them, and a page that plays them."""
import re
import shlex
import subprocess
from collections import Counter
from urllib.parse import urlsplit

from harness import PATIENCE, ROOT, wait_until
from support.serving import MockHandler, MockServer

SECONDS, FRAMES_PER_SECOND = 5, 5
DASH = "-f dash -seg_duration 1"
HLS = ("-f hls -hls_time 1 -hls_playlist_type vod -hls_segment_type fmp4"
       " -master_pl_name master.m3u8 -var_stream_map 'v:0,agroup:a a:0,agroup:a'")
# By manifest: ffmpeg's options. In the last two, a rendition is one file of byte ranges.
FILMS = {
    "/one/manifest.mpd": f"{DASH} one/manifest.mpd",
    "/two/master.m3u8": f"{HLS} two/%v.m3u8",
    "/three/manifest.mpd": f"{DASH} -single_file 1 three/manifest.mpd",
    "/four/master.m3u8": f"{HLS} -hls_flags single_file four/%v.m3u8",
}
# Any page may read these. The others name the page, and only when asked, as object stores do.
PUBLIC = ("/one/", "/four/")
TYPES = {".mpd": "application/dash+xml", ".m3u8": "application/vnd.apple.mpegurl"}

PLAYERS = ROOT / "build/players/node_modules"
SCRIPTS = [PLAYERS / "dashjs/dist/modern/umd/dash.mediaplayer.min.js",
           PLAYERS / "hls.js/dist/hls.min.js", ROOT / "tests/scenario/players/play.js"]


def make_films(root):
    command = (f"ffmpeg -v error -f lavfi -i testsrc=s=64x48:r={FRAMES_PER_SECOND}:d={SECONDS}"
               f" -f lavfi -i sine=d={SECONDS}:r=16000")
    for manifest, output in FILMS.items():
        (root / manifest[1:]).parent.mkdir()
        command += (" -map 0 -map 1 -c:v libx264 -preset ultrafast -threads 1 -b:v 20k"
                    f" -g {FRAMES_PER_SECOND} -pix_fmt yuv420p -c:a aac -b:a 16k {output}")
    subprocess.run(shlex.split(command), cwd=root, check=True, timeout=PATIENCE,
                   stdin=subprocess.DEVNULL)


class FilmHandler(MockHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        path = urlsplit(self.path).path
        file = self.server.root / path[1:]
        if not file.is_file():
            self.send_error(404)
            return
        data = file.read_bytes()
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        first = int(asked[1]) if asked else 0
        last = min(int(asked and asked[2] or len(data)), len(data) - 1)
        headers = {"Content-Type": TYPES.get(file.suffix, "video/mp4"), "ETag": '"1"',
                   "Content-Length": last + 1 - first, "Cache-Control": "max-age=86400",
                   **self.permission(path)}
        if asked:
            headers["Content-Range"] = f"bytes {first}-{last}/{len(data)}"
        if self.command == "GET" and file.suffix not in TYPES:
            self.server.sent.append((path, first, last))
        self.send_response(206 if asked else 200)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(data[first:last + 1])

    do_HEAD = do_GET

    def permission(self, path):
        if path.startswith(PUBLIC):
            return {"Access-Control-Allow-Origin": "*"}
        if self.headers["Origin"] == self.server.page:
            return {"Access-Control-Allow-Origin": self.server.page, "Vary": "Origin"}
        return {}


class FilmOrigin(MockServer):
    """Serves the films in `root` to the page at the origin `page`."""

    block_on_close = False

    def __init__(self, root, page):
        self.root, self.page, self.sent = root, page, []
        super().__init__(FilmHandler)

    def take_segments(self):
        """How often it has sent each (path, first byte, last byte) since the last call."""
        sent, self.sent = self.sent, []
        return Counter(sent)


class PageHandler(MockHandler):
    def do_GET(self):
        files = self.server.files
        if self.path not in files:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Type", "text/html" if self.path == "/" else "text/javascript")
        self.end_headers()
        self.wfile.write(files[self.path])


class PlayerPage(MockServer):
    """A site of its own, which it opens in `browser`."""

    block_on_close = False

    def __init__(self, browser):
        for script in SCRIPTS:
            assert script.exists(), f"{script} is missing; ./run setup check installs it"
        self.files = {f"/{script.name}": script.read_bytes() for script in SCRIPTS}
        tags = "".join(f'<script src="{path}"></script>' for path in self.files)
        self.files["/"] = f'<!doctype html><meta charset="utf-8"><body>{tags}'.encode()
        super().__init__(PageHandler)
        self.browser = browser
        browser.driver.get(self.url)

    def play(self, manifest, servers):
        """Plays a film to its end through all `servers` at once, with nothing cached."""
        self.browser.driver.execute_cdp_cmd("Network.clearBrowserCache", {})
        urls = [server.url + manifest for server in servers]
        self.browser.run("playAll(arguments[0])", urls)
        try:
            plays = wait_until(lambda: self.browser.run("return seen"), f"the end of {manifest}")
        finally:
            print(*(line["message"] for line in self.browser.driver.get_log("browser")), sep="\n")
        for url, seen in zip(urls, plays, strict=True):
            assert seen["error"] is None, url
            assert seen["seconds"] >= SECONDS - 0.1, url
            # A decoder that is behind may skip to the next key frame, and a segment has one.
            assert seen["frames"] >= SECONDS and seen["soundBytes"] > 0, url
            assert len(seen["requests"]) > 2 * SECONDS, url
            for request in seen["requests"]:  # a player hides a failure by trying again
                assert request["status"] in (200, 206) and "CMCD=" in request["url"], request
        return plays
