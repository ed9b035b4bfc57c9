"""How ggap import makes a title's contents of a manifest's tracks. All manifests are synthetic."""
import json

import pytest

from harness import run
from test_manifests import BASE, imported, mpd, playlist, refusal, sizes, write  # noqa: F401


def described(*arguments):
    """By content, less its title: the share, and the needs."""
    result = run("ggap", "import", "--base-url", BASE, "--bandwidth", 8, *arguments)
    assert result.returncode == 0, result.stderr
    contents = json.loads(result.stdout)["contents"]
    assert {content["title"] for content in contents} == {"film"}
    return {content["id"].removeprefix("film/"): (
        pytest.approx(content["share"]),
        *(need.removeprefix("film/") for need in content.get("needs", [])))
        for content in contents}


def track(name, bandwidth=8000, attributes=""):
    return (f'<Representation id="{name}" bandwidth="{bandwidth}" {attributes}>'
            f"<BaseURL>{name}</BaseURL></Representation>")


def adaptation(kind, *children, attributes=""):
    return f'<AdaptationSet mimeType="{kind}/mp4" {attributes}>{"".join(children)}</AdaptationSet>'


def video(*heights, name="v", attributes="", inside=""):
    return adaptation("video", inside, *(track(f"{name}{height}", height * 1000,
                                               f'height="{height}"') for height in heights),
                      attributes=attributes)


def audio(language, *rates, name="a", attributes="", inside=""):
    return adaptation("audio", inside, *(track(f"{name}-{language}{rate}", rate * 1000)
                                         for rate in rates or [64]),
                      attributes=f'lang="{language}" {attributes}')


def role(value):
    return f'<Role schemeIdUri="urn:mpeg:dash:role:2011" value="{value}"/>'


def place(value):
    return f'<SupplementalProperty schemeIdUri="urn:mpeg:dash:srd:2014" value="{value}"/>'


def during(seconds, *sets):
    return f'<Period duration="PT{seconds}S">{"".join(sets)}</Period>'


@pytest.fixture
def film(write):  # noqa: F811
    return lambda *periods: write("film.mpd", mpd("".join(periods), ""))


@pytest.fixture
def master(write):  # noqa: F811
    """Writes a master, and for each name a playlist of one segment."""
    def write_master(names, *lines):
        for name in names.split():
            write(f"film/{name}.m3u8", playlist("#EXTINF:1,", f"{name}.ts"))
        return write("film/master.m3u8", playlist(*lines, end=""))
    return write_master


def variant(reference, height, attributes=""):
    return f"#EXT-X-STREAM-INF:BANDWIDTH={height}000,RESOLUTION=1x{height}{attributes}\n{reference}"


def media(group, language, attributes, kind="AUDIO"):
    return (f'#EXT-X-MEDIA:TYPE={kind},GROUP-ID="{group}",NAME="{language}",'
            f'LANGUAGE="{language}",{attributes}')


def test_views_divide_among_the_renditions(film):
    trick = '<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="1"/>'
    assert described(film(during(
        1, audio("fr"), video(720, 360, 1080, 480), audio("en", 128, 64, inside=role("main")),
        audio("it"), video(90, inside=trick), adaptation("image", track("i")),
        adaptation("application", track("d")),
        *(adaptation("text", track(name), attributes=f'lang="{name}"') for name in ("de", "es"))
    ))) == {
        "360p": (0.1, "audio-en-64k"), "480p": (0.2, "audio-en-64k"),
        "720p": (0.3, "audio-en-128k"), "1080p": (0.4, "audio-en-128k"),
        "audio-en-64k": (0.8 * 0.3,), "audio-en-128k": (0.8 * 0.7,), "audio-fr": (0.1,),
        "audio-it": (0.1,), "text-de": (0.1,), "text-es": (0.1,), "trick-90p": (0.05,),
        "image": (0.2,), "8k": (0.05,)}


@pytest.mark.parametrize("sets, expected", [
    ([video(720), audio("en")], {"720p": (1, "audio-en"), "audio-en": (1,)}),
    ([video(720), audio("en", inside=role("commentary")), audio("fr"), audio("it")],
     {"720p": (1, "audio-fr"), "audio-en": (0.1,), "audio-fr": (0.8,), "audio-it": (0.1,)}),
    ([video(720), audio("en"), audio("fr", attributes='selectionPriority="2"')],
     {"720p": (1, "audio-fr"), "audio-en": (0.2,), "audio-fr": (0.8,)}),
    ([video(720, attributes='codecs="avc1.4d401f, mp4a.40.2"'), audio("en", inside=role("dub"))],
     {"720p": (1,), "audio-en": (0.2,)}),
    ([video(720, inside='<ContentComponent contentType="audio"/>'), audio("en")],
     {"720p": (1,), "audio-en": (1,)}),
    ([audio("en", 32, 64, 96, 128)], {f"audio-en-{32 * n}k": (n / 10,) for n in (1, 2, 3, 4)}),
    ([video(360), video(720, inside=role("sign"))], {"360p": (0.8,), "720p": (0.2,)}),
    ([adaptation("video", track("b", 8, 'height="1"'),
                 track("e", 9, 'height="2" dependencyId=" b e absent b"'))],
     {"1p": (1 / 3,), "2p": (2 / 3, "1p")}),
    ([video(540, 1080, name="top", inside=place("0,0,0,2,1,2,2")),
      video(540, 1080, name="low", inside=place("0,0,1,2,1,2,2")),
      video(2160, name="base", inside=place("0,0,0,0,0")), audio("en")],
     {"tiles-1080p": (1 / 3, "audio-en", "tiles-base"),
      "tiles-2160p": (2 / 3, "audio-en", "tiles-base"), "tiles-base": (1,), "audio-en": (1,)}),
])
def test_what_dash_video_needs(film, sets, expected):
    assert described(film(during(1, *sets))) == expected


def test_tiles_take_the_total_size_from_their_source(film):
    assert described(film(during(
        1, video(540, name="top", inside=place("0,0,0,2,1")),
        video(480, name="all", inside=place("0,0,0,2,2")),
        video(540, name="low", inside=place("0,0,1,2,1,2,2")),
        video(100, name="left", inside=place("1,0,0,1,1,1,3")),
        video(100, name="right", inside=place("1,0,1,1,1"))
    ))).keys() == {"tiles-1080p", "480p", "tiles-300p"}


AAC, DOLBY = 'codecs="mp4a.40.2"', 'codecs="ec-3"'


def subtitles(language, name="t"):
    return adaptation("text", track(f"{name}-{language}"), attributes=f'lang="{language}"')


@pytest.mark.parametrize("programme, advert, expected", [
    ([video(720, attributes='lang="de"')], [video(720, name="x", attributes='lang="und"')],
     {"720p": "v720 x720"}),
    ([video(360, 720, attributes='codecs="hvc1"')],
     [video(360, 720, name="x", attributes='codecs="avc1"', inside=role("alternate"))],
     {"360p": "v360 x360", "720p": "v720 x720"}),
    ([video(360, 720)], [video(540, 1080, name="x")], {"360p": "v360 x540", "720p": "v720 x1080"}),
    ([video(360, 720)], [video(240, 720, 1080, name="x")],
     {"360p": "v360 x240", "720p": "v720 x720 x1080"}),
    ([video(360, 720, 1080)], [video(576, name="x")],
     {"360p": "v360", "720p": "v720 x576", "1080p": "v1080"}),
    ([video(720, attributes='codecs="avc1"')],
     [video(720, name=name, attributes=f'codecs="{name}"') for name in ("avc1", "hvc1")],
     {"720p": "v720 avc1720 hvc1720"}),
    ([audio("fr"), audio("de", inside=role("main"))], [audio("und", name="x")],
     {"audio-fr": "a-fr64", "audio-de": "a-de64 x-und64"}),
    ([audio("de"), audio("en")], [audio("en", name="x")],
     {"audio-de": "a-de64 x-en64", "audio-en": "a-en64"}),
    ([audio("de"), audio("en")], [audio("eng", name="x"), audio("it", name="x")],
     {"audio-de": "a-de64 x-it64", "audio-en": "a-en64 x-eng64"}),
    ([audio("de", 64, attributes=AAC), audio("de", 384, attributes=DOLBY)],
     [audio("und", 192, name="x", attributes=DOLBY), audio("und", 96, name="x", attributes=AAC)],
     {"audio-de-64k": "a-de64 x-und96", "audio-de-384k": "a-de384 x-und192"}),
    ([video(720), subtitles("de")], [video(720, name="x"), subtitles("fr", "x"), audio("fr")],
     {"720p": "v720 x720", "text-de": "t-de", "text-fr": "x-fr", "audio-fr": "a-fr64"}),
    ([video(540, name="top", inside=place("0,0,0,2,1,2,2")),
      video(540, name="low", inside=place("0,0,1,2,1"))], [video(720, name="x")],
     {"tiles-1080p": "top540 low540 x720"}),
])
@pytest.mark.parametrize("order", ["PaP", "aPPaPP"])
def test_a_track_through_adverts_is_one_content(film, programme, advert, expected, order):
    path = film(*(during(2, *(programme if letter == "P" else advert)) for letter in order))
    assert {name.removeprefix("film/"): sorted(url for url, _ in items)
            for name, items in sizes(path).items()} == {
        name: sorted(urls.split()) for name, urls in expected.items()}


def test_an_advert_changes_neither_names_nor_shares(film):
    programme = during(60, video(360, 720), audio("de", 64, 128), audio("en"))
    advert = during(5, audio("en", 96, name="x"), video(480, 720, 1080, name="x"))
    assert described(film(advert, programme)) == described(film(programme))


def test_what_a_long_period_adds_is_a_content(film):
    path = film(during(60, video(720), audio("de")),
                during(40, video(720, 1080, name="w"), audio("de", name="b"), audio("en")))
    assert {name: len(items) for name, items in sizes(path).items()} == {
        "film/720p": 2, "film/audio-de": 2, "film/1080p": 1, "film/audio-en": 1}


def test_hls_video_needs_the_default_of_its_group(master):
    assert described(master(
        "lo hi fr en de dolby text", variant("lo.m3u8", 360, ',AUDIO="lo"'),
        variant("hi.m3u8", 720, ',AUDIO="hi"'), variant("hi.m3u8", 720, ',AUDIO="dolby"'),
        media("lo", "fr", 'URI="fr.m3u8"'), media("hi", "de", 'AUTOSELECT=YES,URI="de.m3u8"'),
        media("hi", "en", 'DEFAULT=YES,URI="en.m3u8"'), media("dolby", "it", 'URI="dolby.m3u8"'),
        media("lo", "en", 'DEFAULT=YES,URI="text.m3u8"', "SUBTITLES"))) == {
        "360p": (1 / 3, "audio-fr"), "720p": (2 / 3, "audio-en"), "audio-fr": (0.8 / 3,),
        "audio-en": (1.6 / 3,), "audio-de": (0.1,), "audio-it": (0.1,), "text-en": (0.2,)}


def test_hls_audio_within_the_video_is_not_needed(master):
    assert described(master(
        "v fr", media("a", "fr", 'URI="fr.m3u8"'), media("a", "en", "DEFAULT=YES"),
        variant("v.m3u8", 720, ',AUDIO="a"'))) == {"720p": (1,), "audio-fr": (0.2,)}


def test_another_angle_needs_the_audio_too(master):
    assert described(master(
        "v side en", media("a", "en", 'URI="en.m3u8"'),
        variant("v.m3u8", 9, ',AUDIO="a",VIDEO="v"'),
        media("v", "main", 'DEFAULT=YES,URI="v.m3u8"', "VIDEO"),
        media("v", "side", 'URI="side.m3u8"', "VIDEO"))) == {
        "9p": (0.8, "audio-en"), "video-side": (0.2, "audio-en"), "audio-en": (1,)}


@pytest.mark.parametrize("backup_first", [False, True])
@pytest.mark.parametrize("home", ["", BASE])
def test_a_backup_on_another_host_is_no_content(master, home, backup_first):
    streams = [[media(group, "en", f'URI="{host}en.m3u8"'),
                variant(f"{host}v.m3u8", 720, f',AUDIO="{group}",PATHWAY-ID="{group}"')]
               for group, host in [("a", home), ("b", "https://backup.example/")]]
    path = master("v en", *streams[backup_first], *streams[not backup_first])
    assert described(path) == {"720p": (1, "audio-en"), "audio-en": (1,)}
    assert sizes(path, "--bandwidth", 8)["film/720p"] == [("v.ts", 90000)]


def test_a_backup_is_known_by_its_segments_too(master, write):  # noqa: F811
    write("film/backup.m3u8", playlist("#EXTINF:1,", "https://backup.example/v.ts"))
    path = master("v other", *(variant(name, 720) for name in (
        "v.m3u8", "backup.m3u8", "v.m3u8?cdn=b", "other.m3u8")))
    assert list(sizes(path).values()) == [[("v.ts", 90000)], [("other.ts", 90000)]]
    assert "line 4: https://b.example/w.m3u8: no such file" in refusal(
        master("v", variant("v.m3u8", 720), variant("https://b.example/w.m3u8", 360)))


def test_previews_among_the_playlists_are_skipped(master, write):  # noqa: F811
    top = master("v", variant("v.m3u8", 720), '#EXT-X-I-FRAME-STREAM-INF:URI="frames.m3u8"',
                 '#EXT-X-IMAGE-STREAM-INF:URI="images.m3u8"')
    for name, tag in [("frames", "I-FRAMES"), ("images", "IMAGES"), ("stray", "I-FRAMES")]:
        write(f"film/{name}.m3u8", playlist(f"#EXT-X-{tag}-ONLY", "#EXTINF:1,", "v.ts", end=""))
    contents, warnings = imported(*sorted(top.parent.glob("*.m3u8")))
    assert contents == imported(top)[0]
    assert warnings.count("skipped") == 1 and "stray.m3u8: skipped: it lists only I-f" in warnings


def test_an_hls_advert_is_part_of_the_content(master, write):  # noqa: F811
    def part(init, segment):
        return f'#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI="{init}"\n#EXTINF:1,\n{segment}'
    advert = part("https://ads.example/init", "https://ads.example/1")
    write("film/v.m3u8", playlist(part("init", "1"), advert, part("init", "2"), advert))
    [items] = imported(master("", variant("v.m3u8", 720)))[0].values()
    assert [item["url"].removeprefix(BASE) for item in items] == [
        "init", "1", "https://ads.example/init", "https://ads.example/1", "2"]
    assert len({item["id"] for item in items}) == 5
