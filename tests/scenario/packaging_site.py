"""A folder of synthetic packages, and an origin that serves it as a web server would."""
import gzip
import re
import zlib
from urllib.parse import unquote

from support.serving import MockHandler, MockServer


def media_playlist(names, seconds=2, init=None):
    lines = ["#EXTM3U", *([f'#EXT-X-MAP:URI="{init}"'] if init else [])]
    for name in names:
        lines += [f"#EXTINF:{seconds},", name]
    return "\n".join([*lines, "#EXT-X-ENDLIST", ""])


def ranged_playlist(name, *lengths, seconds=2):
    return media_playlist((f"#EXT-X-BYTERANGE:{length}@{sum(lengths[:i])}\n{name}"
                           for i, length in enumerate(lengths)), seconds)


def master_playlist(videos, audio=None):
    """`videos` gives each height's playlist."""
    lines = ["#EXTM3U"]
    if audio:
        lines.append(f'#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="a",URI="{audio}"')
    group = ',AUDIO="a"' if audio else ""
    for height, name in videos.items():
        lines += [f"#EXT-X-STREAM-INF:BANDWIDTH={height}0,RESOLUTION=9x{height}{group}", name]
    return "\n".join([*lines, ""])


def dash_manifest(videos, audio=None, seconds=6):
    """`videos` gives what is inside each height's Representation, as `audio` does."""
    sets = '<AdaptationSet mimeType="video/mp4">' + "".join(
        f'<Representation id="{height}" height="{height}" bandwidth="{height}0">{inside}'
        "</Representation>" for height, inside in videos.items()) + "</AdaptationSet>"
    if audio:
        sets += ('<AdaptationSet mimeType="audio/mp4"><Representation id="a" bandwidth="800">'
                 f"{audio}</Representation></AdaptationSet>")
    return f'<MPD mediaPresentationDuration="PT{seconds}S"><Period>{sets}</Period></MPD>'


def numbered(seconds=2):
    return (f'<SegmentTemplate duration="{seconds}" initialization="$RepresentationID$/init.mp4"'
            ' media="$RepresentationID$/$Number$.m4s"/>')


class SiteHandler(MockHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        site, path = self.server, unquote(self.path.split("?")[0])
        site.requests.append((self.command, path))
        site.connections.add(self.client_address)
        site.on_request(self.command, path)
        file = site.root / path.lstrip("/")
        if path in site.redirects:
            self.answer(302, headers={"Location": site.redirects[path]})
        elif self.command == "HEAD" and site.head_status:
            self.answer(site.head_status)
        elif not file.is_file():
            self.answer(404)
        else:
            self.send_file(file.read_bytes(), path.endswith((".mpd", ".m3u8")))

    do_HEAD = do_GET

    def send_file(self, data, is_text):
        validator = self.server.validator
        headers = {validator: f'"{zlib.crc32(data)}"'} if validator else {}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if asked:
            data = data[int(asked[1]):int(asked[2]) + 1]
        elif is_text and "gzip" in (self.headers["Accept-Encoding"] or ""):
            data, headers["Content-Encoding"] = gzip.compress(data, 1), "gzip"
        self.answer(206 if asked else 200, data, headers)

    def answer(self, status, data=b"", headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(data), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(data)


class Site(MockServer):
    """Serves `root`, with manifests in gzip, and records `requests` and `connections`."""

    block_on_close = False

    def __init__(self, root):
        root.mkdir()
        self.root, self.redirects, self.requests, self.connections = root, {}, [], set()
        self.validator, self.head_status = "ETag", None
        self.on_request = lambda method, path: None
        super().__init__(SiteHandler)

    def handle_error(self, request, client_address):
        """A client may hang up on a reply that is too large."""

    def write(self, name, data):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    def write_segments(self, folder, count=3):
        """Each is 100 bytes, and unlike any other."""
        for name in ["init.mp4", *(f"{number}.m4s" for number in range(1, count + 1))]:
            self.write(f"{folder}/{name}", f"{folder}/{name}"[-100:].encode(errors="replace")
                       .ljust(100)[:100])

    def dash(self, folder, heights=(720,), count=3, seconds=2, name="manifest.mpd"):
        for rendition in (*heights, "a"):
            self.write_segments(f"{folder}/{rendition}", count)
        return self.write(f"{folder}/{name}", dash_manifest(
            dict.fromkeys(heights, numbered(seconds)), numbered(seconds), count * seconds))

    def hls(self, folder, heights=(720,), count=3, seconds=2, audio="a"):
        """By default, of the same files as dash() has."""
        for rendition in (*heights, audio):
            self.write_segments(f"{folder}/{rendition}", count)
            self.write(f"{folder}/{rendition}/index.m3u8", media_playlist(
                (f"{number}.m4s" for number in range(1, count + 1)), seconds, "init.mp4"))
        return self.write(f"{folder}/master.m3u8", master_playlist(
            {height: f"{height}/index.m3u8" for height in heights}, f"{audio}/index.m3u8"))
