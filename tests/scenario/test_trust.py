"""Only an admin grants trust, and what the daemon does not take from a node without it."""
import pytest

from edge import group
from harness import on_both_stores, run, wait_until
from problems import content, node
from secure import ENTRIES, TOKENS, bearing, write_tokens
from test_commands import rows, show

OWN = "/v1/nodes/own"
FLEET = {"role": "controller", "token": "secret-of-the-phones", "nodes": ["phone-*"],
         "trusted": False}
UNTRUSTED = [{"kind": "d2d"}, {"trusted": False}, {"kind": "server", "trusted": False}]


@pytest.fixture
def guarded(start_daemon, tmp_path):
    """The harness calls it as its admin."""
    return start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path, [*ENTRIES, FLEET]))


def control(daemon, method, body=None, path=OWN, token="controller"):
    return daemon.request(method, path, body, bearing(token))


def write(daemon, method, **fields):
    """The controller's write of its node, in any of the three forms."""
    if method == "POST":
        return control(daemon, method, {"nodes": [node("own", **fields)]}, "/v1/updates")
    return control(daemon, method, node("own", **fields))


def is_trusted(daemon, path=OWN):
    return daemon.get(f"{path}/status")["trusted"]


def test_stations_and_servers_are_trusted_by_default_and_phones_are_not(daemon):
    nodes = [node("a"), node("b", kind="server"), node("c", kind="d2d"),
             node("d", kind="d2d", trusted=True), node("e", trusted=False)]
    daemon.place(nodes=[{**entry, "holds": {"film": ["0"]}} for entry in nodes],
                 contents=[content("film", 10)])
    holders = daemon.get("/v1/contents/film/placement")["zones"][0]["items"][0]["holders"]
    expected = {"a": True, "b": True, "c": False, "d": True, "e": False}
    assert {holder["node"]: holder["trusted"] for holder in holders} == expected
    assert {row["id"]: row["trusted"] for row in daemon.get("/v1/overview")["nodes"]} == expected


def test_a_controller_registers_a_trusted_station(guarded):
    assert write(guarded, "POST").body == {"revision": 1}
    assert is_trusted(guarded) and guarded.get(OWN) == node("own")
    assert control(guarded, "DELETE").status == 200
    assert write(guarded, "PUT").status == 201 and is_trusted(guarded)


def test_a_controller_can_neither_grant_nor_clear_trust(guarded):
    assert write(guarded, "PUT", trusted=True).status == 403
    for stored, value in [({}, True), ({"kind": "d2d"}, True), ({"trusted": False}, True),
                          ({"trusted": False}, None), ({"trusted": True}, None)]:
        guarded.request("PUT", OWN, node("own", **stored))
        revision = guarded.revision()
        for method, pointer in (("PUT", ""), ("PATCH", ""), ("POST", "/nodes/0")):
            reply = write(guarded, method, trusted=value, zone="other")
            assert (reply.status, reply.body["pointer"]) == (403, f"{pointer}/trusted")
            assert "only an admin" in reply.body["detail"]
        assert guarded.revision() == revision


@pytest.mark.parametrize("stored", UNTRUSTED)
def test_no_change_of_kind_gains_trust(guarded, stored):
    for method, fields in [("PUT", {}), ("PUT", {"trusted": False}), ("PATCH", {"kind": None}),
                           ("PATCH", {"kind": "sbs"}), ("POST", {"kind": "server"})]:
        guarded.request("PUT", OWN, node("own", **stored))
        assert write(guarded, method, **fields).status == 200
        assert not is_trusted(guarded), (method, fields)


def test_the_reply_says_that_trust_was_withheld(guarded):
    write(guarded, "PUT", kind="d2d")
    reply = write(guarded, "PUT", trusted=None)
    assert "stays untrusted" in reply.body["first_warning"] and not is_trusted(guarded)
    assert write(guarded, "PUT").body == {"revision": reply.body["revision"]}


def test_a_grant_outlasts_the_controller_s_writes_until_it_gives_it_up(guarded):
    revision = guarded.update(nodes=[node("own", kind="d2d", trusted=True)])
    assert control(guarded, "PUT", control(guarded, "GET").body).body == {"revision": revision}
    assert write(guarded, "PUT", kind="d2d").body == {"revision": revision}
    assert write(guarded, "PATCH", trusted=False).status == 200 and not is_trusted(guarded)


@pytest.mark.parametrize("stored", UNTRUSTED[:2])
@pytest.mark.parametrize("remover", ["controller", "admin"])
def test_registering_again_gains_no_trust(guarded, stored, remover):
    guarded.update(nodes=[node("own", **stored)])
    assert control(guarded, "DELETE", token=remover).status == 200
    assert "removed" in write(guarded, "POST").body["first_warning"]
    assert not is_trusted(guarded)


@on_both_stores
def test_a_removal_is_remembered_until_an_admin_adds_the_node(guarded):
    guarded.update(nodes=[node("own", kind="d2d"), node("own-2", kind="d2d")])
    guarded.update(remove={"nodes": ["own", "own-2"]})
    guarded.update(nodes=[node("own-2")])
    guarded.update(remove={"nodes": ["own-2"]})
    guarded.stop()
    guarded.start()
    control(guarded, "POST", {"nodes": [node("own"), node("own-2")]}, "/v1/updates")
    assert (is_trusted(guarded), is_trusted(guarded, f"{OWN}-2")) == (False, True)


def test_a_backup_has_the_removals(guarded, start_daemon, tmp_path):
    guarded.update(nodes=[node("own", kind="d2d")])
    guarded.update(remove={"nodes": ["own"]})
    (tmp_path / "saved").write_bytes(guarded.get("/v1/backup"))
    result = run("ggap", "restore", tmp_path / "saved", "--state", tmp_path / "restored")
    assert result.returncode == 0, result.stderr
    restored = start_daemon(token=TOKENS["admin"], state=tmp_path / "restored",
                            auth=write_tokens(tmp_path))
    assert write(restored, "PUT").status == 201 and not is_trusted(restored)


def test_a_fleet_s_token_registers_untrusted_nodes_and_leaves_no_marks(guarded, tmp_path):
    path = "/v1/nodes/phone-1"
    for _ in range(2):
        reply = control(guarded, "PUT", {"capacity": 1}, path, FLEET["token"])
        assert set(reply.body) == {"revision"} and not is_trusted(guarded, path)
        control(guarded, "DELETE", None, path, FLEET["token"])
    # Only the log of changes has the id, and that is bounded.
    assert guarded.reload(auth=write_tokens(tmp_path, [*ENTRIES, FLEET]), change_log={"entries": 1})
    reply = control(guarded, "PUT", {"capacity": 1}, "/v1/nodes/phone-2", FLEET["token"])
    guarded.placement(reply.body["revision"])  # the one before may have phone-1
    assert b"phone-1" not in guarded.get("/v1/backup")


@pytest.mark.parametrize("entry, cause", [({**FLEET, "trusted": "never"}, "true or false"),
                                          ({**ENTRIES[0], "trusted": False}, "only a controller")])
def test_a_bad_trusted_in_the_tokens_file_is_refused(guarded, tmp_path, entry, cause):
    assert not guarded.reload(auth=write_tokens(tmp_path, [entry]))
    assert cause in guarded.log()


def test_sizes_from_an_untrusted_node_stay_out_of_the_catalogue(daemon):
    guess = {"id": "0", "size": 10, "utility": 1, "estimated": True}
    revision = daemon.place(nodes=[node("a", kind="d2d")],
                            contents=[group("film", guess)])["revision"]
    report = ("POST", "/v1/nodes/a/report", {"sizes": {"film": {"0": 99}}})
    reply = daemon.expect(200, *report)
    assert reply["revision"] == revision and "not trusted" in reply["first_warning"]
    daemon.update(nodes=[{"id": "a", "trusted": True}])
    assert "warnings" not in daemon.expect(200, *report)
    assert daemon.get("/v1/contents/film")["items"][0]["size"] == 99


def test_an_untrusted_agent_stores_an_estimated_item_once(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--kind", "d2d")
    guess = origin.item("guess", b"12345", size=3, estimated=True, sha256=None)
    daemon.place(contents=[group("film", guess)])
    wait_until(lambda: agent.status()["state"] == "stored" and agent.holds() == {"guess"})
    later = origin.item("later", b"6789")
    daemon.place(contents=[group("clip", later)])
    agent.wait_for(guess, later)
    assert len(origin.requests) == 2
    assert daemon.get("/v1/contents/film")["items"][0]["estimated"]


def test_an_item_that_outgrows_an_untrusted_agent_goes_elsewhere(daemon, origin, start_agent):
    phone = start_agent("a", 1000, "--kind", "d2d")
    guess = origin.item("guess", b"1" * 5000, size=300, estimated=True, sha256=None)
    small = origin.item("small", b"6789")
    daemon.place(contents=[group("film", guess), group("clip", small, only_on=["a"])])
    wait_until(lambda: phone.status()["full_until"])
    start_agent("b").wait_for(guess)
    phone.wait_for(small)
    wait_until(lambda: daemon.get("/v1/contents/film")["items"][0]["size"] == 5000)


def test_status_names_untrusted_nodes_that_others_count_on(start_daemon):
    daemon = start_daemon(nodes={"untrusted_serve_viewers": False})

    def unrouted():
        return [entry["node"] for entry in daemon.get("/v1/status")["warnings"]["unrouted_nodes"]]

    phone = {"kind": "d2d", "serve_url": "http://127.0.0.1/"}
    nodes = [node("named", **phone), node("starred", **phone), node("mute", kind="d2d"),
             node("barred", **phone, neighbors={"*": 0, "barred": 1}), node("empty", 0, **phone),
             node("alone", **phone, zone="far", neighbors={"*": 1}),
             node("station", neighbors={"named": 0.5, "barred": 0, "*": 0.1})]
    daemon.place(nodes=nodes, contents=[content(entry["id"], 10, only_on=[entry["id"]])
                                        for entry in nodes])
    assert unrouted() == ["named", "starred"]
    trouble = rows(show(daemon, "status"))[-1]
    assert trouble[:2] == ["unrouted", "starred"] and "untrusted_serve_viewers" in trouble[2]
    daemon.update(nodes=[{"id": "named", "trusted": True}])
    assert unrouted() == ["starred"]
    assert daemon.reload(nodes={"untrusted_serve_viewers": True})
    assert unrouted() == []
