"""ggap-site and serve.sh: options, the agent's settings, and installing in a real nginx."""
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from edge import Agent, Station, group
from harness import BUILD, ROOT, run, wait_until
from pages import blocks, reserve_port, section
from websites import write_lines

ORIGIN = "--origin", "http://video.example"


def generate(*options):
    result = run("ggap-site", *options)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def values(site, directive):
    return re.findall(rf"^ *{re.escape(directive)} (.*);$", site, re.M)


@pytest.mark.parametrize("options, cause", [
    (["--origin", "video.example"], "must start with http://"),
    (["--origin", "http://b.example/vod"], "must have no path"),
    (["--origin", "http://b.example;root"], "no valid host"),
    (["--origin", "http://b.example\n"], "no valid host"),
    (["--origin", "http://10.0.0.256"], "no valid host"),
    (["--origin", "http://b.example:65536"], "from 1 to 65535"),
    (["--origin", "HTTP://Video.example:80/"], "given twice"),
    (["--origin", "http://b.example"], "needs --neighbors"),
    (["--origin", "https://video.example"], "needs a --name"),
    (["--via", "http://b.example?x"], "no valid host"),
    (["--name", "a.example b.example"], "must be a host name"),
    (["--listen", "80 ssl"], "must be PORT"),
    (["--listen", "::1:80"], "must be PORT"),
    (["--resolver", "dns.example"], "must be an IP address"),
    (["--neighbors", "10.0.0.0/33"], "or a range"),
    (["--ignore", "a|b"], "one name"),
    (["--cache", "10G"], "must be a size"),
    (["--cache", "10Gb"], "must be a size"),
    (["--cache", "1,5GB"], "must be a size"),
    (["--cache", "10"], "at least 1MB"),
    (["--cache", "9999999999TB"], "too large"),
    (["--cache-dir", "/var/cache"], "must be apart"),
    (["--dir", "/srv/$uri"], "for a variable"),
    (["--dir", "/srv/a:b"], "at the colon"),
    (["--dir", "/srv/a\nb"], "control characters"),
    (["--dir", "/" + "a" * 90], "too long"),
    (["--include", "/etc/*"], "for a pattern"),
    (["--origin-ca", "/nowhere.pem"], "cannot be read"),
    (["--dir"], "needs a value"),
    (["--install=no"], "unknown option"),
    (["--lissen", "80"], "unknown option"),
])
def test_a_bad_value_is_refused_by_name(options, cause):
    result = run("ggap-site", *ORIGIN, *options)
    assert (result.returncode, result.stdout) == (2, "")
    assert options[0] in result.stderr and cause in result.stderr
    assert result.stderr.count("\n") == 1


def test_an_error_does_not_repeat_a_password():
    result = run("ggap-site", "--origin", "https://me:hidden@video.example")
    assert "a password" in result.stderr and "hidden" not in result.stderr


@pytest.mark.parametrize("text, size", [
    ("10GB", 10**10), ("1.5 gb", 15 * 10**8), ("512MiB", 2**29), ("08000000", 8 * 10**6)])
def test_sizes_are_read_as_elsewhere(text, size):
    assert f" max_size={size} " in generate(*ORIGIN, "--cache", text)


def test_the_source_and_the_built_command_agree():
    options = *ORIGIN, "--include", "/etc/site"
    source = subprocess.run([ROOT / "conf/ggap-site", *options], capture_output=True, text=True)
    assert source.stdout == generate(*options)
    assert not values(source.stdout, "proxy_cache_path")


@pytest.mark.parametrize("text", [
    "OPTIONS=--origin https://Video.example/vod --verbose --serve-url http://10.0.0.7:81\n"
    "SITE_OPTIONS=--dir '/srv/a b'\n#SITE_OPTIONS=--dir /old\n",
    'OPTIONS="--serve-url=http://10.0.0.7:81/ --dir \'/srv/a b\'\n --origin=https://video.example"',
    "\ufeff# On Windows\r\nOPTIONS=--origin http://other.example\r\nSITE_OPTIONS=--listen 1\r\n"
    ' SITE_OPTIONS = --listen 81 --dir "/srv/a b" \\\r\n  --origin https://video.example:443\r\n',
])
def test_the_agents_settings_describe_the_site(tmp_path, text):
    (tmp_path / "agent.env").write_bytes(text.encode())
    assert generate("--settings", tmp_path / "agent.env") == generate(
        "--origin", "https://video.example", "--listen", "81", "--dir", "/srv/a b")


@pytest.mark.parametrize("text, cause", [
    ((ROOT / "conf/agent.env").read_text(), "names no origin"),
    ("SITE_OPTIONS=--origin http://a.example --cache $(touch${IFS}ran)", "SITE_OPTIONS: --cache"),
    ("OPTIONS=--origin 'http://a.example", "OPTIONS: a quote is not closed"),
], ids=["packaged", "command", "quote"])
def test_bad_settings_are_refused_by_place(tmp_path, text, cause):
    (tmp_path / "agent.env").write_text(text)
    result = run("ggap-site", "--settings", "agent.env", cwd=tmp_path)
    assert result.returncode == 2 and "agent.env" in result.stderr and cause in result.stderr
    assert os.listdir(tmp_path) == ["agent.env"]


def test_the_manuals_settings_are_valid(tmp_path):
    first, *others = blocks((ROOT / "docs/serving.md").read_text(), "ini")
    for text in "", *others:
        (tmp_path / "agent.env").write_text(first + text)
        assert "8080 default_server" in values(generate("--settings", tmp_path / "agent.env"),
                                               "listen")
    table = re.findall(r"^\| `(--[a-z-]+)", section("docs/serving.md", "Set up a node"), re.M)
    assert set(re.findall(r"^  (--[a-z-]+)", generate("--help"), re.M)) - set(table) == {
        "--dir", "--settings", "--install", "--nginx-conf", "--force"}


def test_an_installed_site_serves_through_the_systems_nginx(daemon, origin, nginx, cleanup):
    port = reserve_port(cleanup)
    agent = Agent(daemon, nginx.home / "a \"b\" \\ {#;&'}", "a", "1MB", ()).start()
    cleanup.callback(agent.stop)
    nginx.settings.write_text(f"OPTIONS=--origin {origin.url}\nSITE_OPTIONS=--cache 1MB\n")
    options = "--dir", agent.directory, "--cache-dir", nginx.home / "listen 8080; DIR & SIZE"
    result = nginx.install(*options, "--listen", f"127.0.0.1:{port}")
    assert (result.returncode, result.stderr) == (0, "") and "not running" in result.stdout
    nginx.start(port)

    page = b"<p>synthetic</p>" * 100
    items = [origin.item("a/page.html", page), origin.item("a/film.mp4", page, 10, 99)]
    origin.files["/other.html"] = page
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    station = Station(agent, port)
    assert station.get("/a/page.html", Accept_Encoding="gzip") == (200, "HIT", page)
    assert "Content-Type" not in station.headers  # as the origin sent none
    assert station.get("/a/film.mp4", Range="bytes=10-99") == (206, "HIT", page[10:100])
    assert station.get("/other.html", Accept_Encoding="gzip") == (200, "MISS", page)
    wait_until(lambda: "GET /other.html" in (nginx.home / "access.log").read_text())
    assert (nginx.home / "error.log").read_text() == ""

    result = nginx.install(*options, "--listen", f"127.0.0.1:{port}", "--ignore", "session")
    assert (result.returncode, result.stderr) == (0, "") and "reloaded" in result.stdout
    assert station.get("/a/page.html?session=1")[1] == "HIT"


def test_a_site_that_nginx_refuses_is_not_left_behind(nginx, cleanup):
    options = *ORIGIN, "--listen", f"127.0.0.1:{reserve_port(cleanup)}"
    write_lines(nginx.home / "site", "video.example/server.conf", "misspelt on;")
    result = nginx.install(*options)
    assert result.returncode == 1 and "misspelt" in result.stderr
    assert not os.listdir(nginx.site.parent)

    write_lines(nginx.home / "site", "video.example/server.conf", "")
    assert nginx.install(*options).returncode == 0
    good = nginx.site.read_text()
    write_lines(nginx.home / "site", "http.conf", "misspelt on;")
    assert nginx.install(*options, "--ignore", "session").returncode == 1
    assert nginx.site.read_text() == good and os.listdir(nginx.site.parent) == ["ggap.conf"]


def test_a_site_that_nginx_would_not_read_is_an_error(nginx):
    main = nginx.home / "nginx.conf"
    main.write_text(main.read_text().replace("conf.d/", "elsewhere/"))
    result = nginx.install(*ORIGIN)
    assert result.returncode == 1 and "does not include" in result.stderr


def test_an_edited_site_is_replaced_only_by_force_and_kept(nginx, cleanup):
    options = *ORIGIN, "--listen", f"127.0.0.1:{reserve_port(cleanup)}"
    nginx.install(*options)
    made = nginx.site.read_text()
    edits = made.replace("sendfile on", "sendfile off"), "server {}\n"
    for edited in edits:
        nginx.site.write_text(edited)
        result = nginx.install(*options)
        assert result.returncode == 1 and "--force" in result.stderr
        assert nginx.site.read_text() == edited
        assert nginx.install(*options, "--force").returncode == 0
        assert nginx.site.read_text() == made
        assert nginx.site.with_suffix(".conf.old").read_text() == edited
    assert {file.read_text() for file in nginx.site.parent.iterdir()} == {made, *edits}


def test_a_reload_that_fails_is_an_error(nginx, cleanup):
    port = reserve_port(cleanup)
    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    nginx.install(*ORIGIN, "--listen", f"127.0.0.1:{port}")
    nginx.start(port)
    result = nginx.install(*ORIGIN, "--listen", f"127.0.0.1:{taken.getsockname()[1]}")
    assert result.returncode == 1 and "old configuration" in result.stderr


@pytest.mark.parametrize("is_installed", [False, True])
def test_serve_sh_takes_any_directory_before_it_exists(daemon, origin, tmp_path, cleanup,
                                                       monkeypatch, is_installed):
    agent = Agent(daemon, tmp_path / "agent", "a", "1MB", ())
    agent.directory = Path("a b:$c\"") / ("long" * 30)
    station = Station(agent, reserve_port(cleanup))
    monkeypatch.chdir(tmp_path)
    if is_installed:
        station.script = shutil.copy(station.script, tmp_path)
        shutil.copy(BUILD / "ggap-site", tmp_path)
        (tmp_path / ("temporary " * 12)).mkdir()
        monkeypatch.setenv("TMPDIR", str(tmp_path / ("temporary " * 12)))
    cleanup.callback(station.stop_nginx)
    station.start_nginx(origin.url + "/")
    item = origin.item("film.mp4", b"0123456789", 0, 7)
    assert station.get("/film.mp4") == (200, "MISS", b"0123456789")
    cleanup.callback(agent.start().stop)
    daemon.place(contents=[group("film", item)])
    agent.wait_for(item)
    assert station.get("/film.mp4", Range="bytes=0-7") == (206, "HIT", b"01234567")
    assert station.get("/film.mp4", GGAP_Origin="?")[0] == 400  # only the agent says so
    station.stop_nginx()
    assert agent.files() and not list(tmp_path.glob("temporary */*"))
