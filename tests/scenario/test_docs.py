"""The documentation's commands print what it shows, and its links lead somewhere."""
import re

import pytest

from harness import REFERENCE, ROOT
from pages import FENCED, blocks, check_transcript, run_script, section, with_free_ports

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return FENCED.sub("", page.read_text())


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = {ROOT / path for path, _ in links(ROOT / "README.md")}
    assert set(PAGES[1:]) <= listed


def test_the_api_page_has_every_route():
    text = (ROOT / "docs/api.md").read_text()
    table = "".join(re.findall(r"^\| `(?:GET|POST).*?\|", text, re.M))
    assert set(re.findall(r"[ `](/[^` ]*)`", table)) == {path for _, path in REFERENCE.operations}


def test_the_tutorial(tmp_path, cleanup):
    text = (ROOT / "docs/tutorial.md").read_text()
    assert check_transcript(with_free_ports(text, cleanup), tmp_path) == text.count("\n$ ")


def test_the_walk_ends_with_a_video_that_only_the_nodes_have(tmp_path, cleanup):
    setup, *steps = blocks(section("README.md", "From a video to the edge"), "sh")
    assert setup.startswith("./run setup walk")
    script = with_free_ports("".join(steps), cleanup).replace("sleep 1", "sleep 0.05")
    output = run_script(script, tmp_path)
    assert "film/240p in zone cologne: live" in output and "X-Cache: HIT" in output
    assert "its room costs 0 at" in output  # the stations are nearly empty
    assert 'nb_read_frames="200"' in output
    origin, = tmp_path.glob("*/origin")
    assert [file.name for file in (origin / "film").iterdir()] == ["manifest.mpd"]
    # After the agents, the origin gave nothing but the manifest.
    given = re.findall(r'"GET /film/(\S+) .*" 20', (origin.parent / "origin.log").read_text())
    first_read = given.index("manifest.mpd")
    assert set(given[first_read:]) == {"manifest.mpd"}
    for station in ("dom", "heumarkt", "neumarkt"):
        held = {file.name for file in (origin.parent / station / "film").iterdir()}
        assert held == set(given[:first_read])
