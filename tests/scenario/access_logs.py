"""Synthetic access logs, and what `ggap ingest` makes of them."""
import json
import random
from collections import Counter, namedtuple
from datetime import datetime, timedelta, timezone

from harness import run

START = 1_766_311_200  # 2025-12-21 10:00:00 UTC
VIEWER, USER, TOKEN = "203.0.113.77", "alice", "s3cr3t"

Line = namedtuple("Line", "time path size status method cache", defaults=(200, "GET", "HIT"))


def draw_lines(count, seed=1, span=3600):
    """In order of time. Some are no demand."""
    draw = random.Random(seed)
    return sorted(Line(START + draw.randrange(span), f"/film/seg-{draw.randrange(30)}.m4s",
                       draw.randrange(1, 5_000_000), draw.choice([200] * 6 + [206, 302, 404, 503]),
                       draw.choice(["GET"] * 9 + ["POST"]), draw.choice(["HIT", "MISS"]))
                  for _ in range(count))


def demand(lines):
    return [line for line in lines if line.method == "GET" and line.status < 300]


def stamp(line, layout, hours=0):
    return datetime.fromtimestamp(line.time, timezone(timedelta(hours=hours))).strftime(layout)


def common(line, hours=0, host=""):
    return (f'{VIEWER} - {USER} [{stamp(line, "%d/%b/%Y:%H:%M:%S %z", hours)}] '
            f'"{line.method} {host}{line.path}?token={TOKEN} HTTP/1.1" {line.status} {line.size}')


def combined(line, hours=0, host=""):
    return common(line, hours, host) + f' "https://page.example/?u={USER}" "Player/1.0 (TV; HIT)"'


def nginx_json(line):
    return json.dumps({
        "time_iso8601": stamp(line, "%Y-%m-%dT%H:%M:%S+01:00", 1), "remote_addr": VIEWER,
        "remote_user": USER, "request": f"{line.method} {line.path}?token={TOKEN} HTTP/2.0",
        "status": str(line.status), "bytes_sent": line.size + 300, "body_bytes_sent": line.size,
        "request_time": 0.5, "upstream_cache_status": line.cache, "host": VIEWER})


def cloudfront(line, edge="FRA56-P1"):
    return "\t".join(map(str, [
        stamp(line, "%Y-%m-%d\t%H:%M:%S"), edge, line.size, VIEWER, line.method,
        "d1.cloudfront.example", line.path, line.status, "-", "Player/1.0%20(TV)", f"token={TOKEN}",
        f"user={USER}", line.cache.title(), "id==", "video.example", "https", 412, 0.002, "-",
        "TLSv1.3", "TLS_AES_128_GCM_SHA256", line.cache.title(), "HTTP/2.0", "-", "-"]))


def iis(line):
    return (f'{stamp(line, "%Y-%m-%d %H:%M:%S")} 192.0.2.1 {line.method} {line.path} token={TOKEN} '
            f'{USER} {VIEWER} Player/1.0+(TV) {line.status} {line.size} 412')


def squid(line):
    return (f"{line.time}.250 {17:6} {VIEWER} TCP_{line.cache}/{line.status} {line.size} "
            f"{line.method} http://{USER}:{TOKEN}@video.example{line.path}? {USER} "
            "HIER_DIRECT/192.0.2.9 video/mp4")


CLOUDFRONT_HEADER = (
    "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) "
    "cs-uri-stem sc-status cs(Referer) cs(User-Agent) cs-uri-query cs(Cookie) x-edge-result-type "
    "x-edge-request-id x-host-header cs-protocol cs-bytes time-taken x-forwarded-for "
    "ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version fle-status "
    "fle-encrypted-fields\n")
IIS_HEADER = (
    "#Software: Microsoft Internet Information Services 10.0\n#Version: 1.0\n"
    "#Date: 2025-12-21 10:00:00\n#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query "
    "cs-username c-ip cs(User-Agent) sc-status sc-bytes cs-bytes\n")

# The header, the writer of a line, and whether that says where the bytes came from.
FORMATS = {
    "common": ("", common, False),
    "combined": ("", lambda line: combined(line, -5.5), False),
    "vhost": ("", lambda line: "video.example:443 " + combined(line, 1), False),
    "varnish": ("", lambda line: combined(line, host="http://video.example") + " " +
                line.cache.lower(), True),
    "nginx": ("", lambda line: combined(line) + f' "{VIEWER}" rt=0.1 cs={line.cache}', True),
    "syslog": ("", lambda line: "Dec 21 10:00:00 edge nginx[7]: " + combined(line), False),
    "json": ("", nginx_json, True),
    "cloudfront": (CLOUDFRONT_HEADER, cloudfront, True),
    "headless": ("", cloudfront, True),
    "iis": (IIS_HEADER, iis, False),
    "squid": ("", squid, True),
    "csv": ("Time (UTC);Client;Method;URL;Status;Bytes;Cache status\n", lambda line: (
        f'{stamp(line, "%d.%m.%Y %H:%M:%S")};{VIEWER};{line.method};"{line.path}?token={TOKEN}";'
        f'{line.status};{line.size:_};{line.cache}').replace("_", "."), True),
}


def render(lines, name="combined"):
    header, write, _ = FORMATS[name]
    return header + "".join(write(line) + "\n" for line in lines)


def save(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


def ingest(*arguments, status=0, **options):
    result = run("ggap", "ingest", *arguments, **options)
    assert result.returncode == status, result.stderr
    return result


def totals(*arguments, **options):
    return json.loads(ingest("--dry-run", "--json", *arguments, **options).stdout)


def batches(*arguments, **options):
    lines = ingest("--print", *arguments, **options).stdout.splitlines()
    return [json.loads(line)["reports"] for line in lines]


def reports(*arguments, **options):
    return [report for batch in batches(*arguments, **options) for report in batch]


def add_up(found, key):
    return dict(sum((Counter(report.get(key, {})) for report in found), Counter()))
