"""What ggap shows of daemons that share a database, and an agent among them."""
import signal

from edge import Agent, group, noise
from harness import wait_until
from problems import content, node
from test_commands import address, rows, show

HERE = "here"
THERE = "<img src=x onerror=alert(1)>"


def share_two_zones(start_daemon, url, mock):
    """Two daemons, and the zone of each by its name. Zone Z has the node Z-1."""
    here, there = (start_daemon(state=url, cluster={"name": name, "lease": "60s"})
                   for name in (HERE, THERE))
    here.place(nodes=[node(f"{zone}-1", zone=zone, push_url=mock.url) for zone in ("east", "west")],
               contents=[content("film", 10)])

    def find_zones():
        zones = {zone["owner"]: zone["zone"] for zone in here.get("/v1/status")["zones"]}
        return zones.keys() == {HERE, THERE} and zones
    return here, there, wait_until(find_zones)


def test_one_daemon_on_sqlite_shows_no_owners(daemon, mock):
    mock.answering.clear()
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("film", 10)])
    text = (show(daemon, "status") + show(daemon, "plan", "a")).lower()
    assert not [word for word in ("own", "daemon", "database") if word in text]


def test_status_and_plan_name_the_owner(own_postgres, start_daemon, mock):
    mock.status = 500
    here, there, zones = share_two_zones(start_daemon, own_postgres.url, mock)
    text = show(here, "status")
    assert {row[-1]: row[0] for row in rows(text) if row[0] in ("east", "west")} == zones
    assert [f"{HERE} (this one)", "1"] in rows(text) and [THERE, "1"] in rows(text)
    assert "only on the daemon that owns the zone" in text and "database" not in text

    wait_until(lambda: "Push      fails: " in show(there, "plan", f"{zones[THERE]}-1"))
    assert f"only the zone's owner, {THERE}, knows" in show(here, "plan", f"{zones[THERE]}-1")

    own_postgres.stop()
    wait_until(lambda: "The database is away" in show(here, "status"))


def test_an_agent_follows_its_plan_past_a_paused_and_a_killed_daemon(database, start_daemon, origin,
                                                                     tmp_path, cleanup):
    first, second, third = (start_daemon(state=database, cluster={"lease": "2s"}) for _ in range(3))
    agent = Agent(third, tmp_path / "agent", "a", "1MB", ["--heartbeat", "0.5s"])
    agent.servers = map(address, (first, second, third))
    cleanup.callback(lambda: agent.process and agent.stop())
    agent.start()
    items = []

    def add_item():
        items.append(origin.item(f"item-{len(items)}", noise(len(items), 100)))
        update = {"contents": [group("film", *items)]}
        wait_until(lambda: third.request("POST", "/v1/updates", update).status == 200)
        agent.wait_for(*items)

    add_item()
    first.process.send_signal(signal.SIGSTOP)
    cleanup.callback(first.process.send_signal, signal.SIGCONT)
    add_item()
    second.kill()
    add_item()
    assert len(origin.requests) == 3
