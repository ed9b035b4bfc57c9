"""SIGHUP: what changes, what waits for a restart, and what a bad file leaves alone."""
import base64
import hashlib
import hmac

import pytest

from harness import run, wait_until
from problems import content, node


def signed_with(push, secret):
    signed = f"{push.headers['webhook-id']}.{push.headers['webhook-timestamp']}.".encode()
    digest = hmac.digest(secret.encode(), signed + push.body, hashlib.sha256)
    return push.headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()


def test_a_wider_allow_list_ends_the_pause_of_a_refused_push(start_daemon, mock):
    daemon = start_daemon(push={"allow": [], "retry_min": "1h", "retry_max": "1h"})
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("film", 10)])
    wait_until(lambda: "not allowed by push.allow" in daemon.log())
    assert daemon.reload(push={"allow": ["127.0.0.1"]})
    wait_until(lambda: mock.held() == {("a", "film", "0")})


def test_secrets_are_read_again_even_for_a_push_that_waits(start_daemon, mock, tmp_path):
    daemon = start_daemon(push={"secret_file": "none"})
    secret = tmp_path / "secret"
    mock.status = 500
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("film", 10)])
    wait_until(lambda: mock.pushes)
    for text in "the first secret of this test", "the second secret of this test":
        secret.write_text(text)
        assert daemon.reload(push={"secret_file": str(secret)})
        wait_until(lambda: mock.pushes[-1].headers["webhook-id"]
                   and signed_with(mock.pushes[-1], text))


def test_placement_and_node_options_take_effect(start_daemon):
    daemon = start_daemon(placement={"settle": "1h", "max_delay": "1h", "max_fill": 10})
    daemon.update(nodes=[node("a")], contents=[content("film", 10, 10, 10)])
    assert daemon.reload(placement={"algorithm": "exact", "max_fill": 10})
    assert daemon.placement()["algorithm"] == "exact"
    assert len(daemon.plan("a")["fetch"]) == 1
    assert not daemon.get("/v1/status")["reports"]["lagging"]

    assert daemon.reload(nodes={"lag_after": 0}, log_level="debug")
    wait_until(lambda: len(daemon.plan("a")["fetch"]) == 3)
    assert daemon.get("/v1/status")["reports"]["lagging"]
    wait_until(lambda: "debug: " in daemon.log())


@pytest.mark.parametrize("bad, cause", [
    ({"placement": {"gap": 7}}, "placement.gap"),
    ({"push": {"secret_file": "absent.secret"}}, "absent.secret"),
    ({"auth": {"tokens_file": "absent.yaml"}}, "absent.yaml"),
    ({"push": {"retry_min": "2h"}}, "push.retry_min"),
])
def test_a_bad_file_keeps_the_whole_old_configuration(start_daemon, bad, cause):
    daemon = start_daemon(placement={"algorithm": "exact"})
    assert not daemon.reload(log_level="debug", **bad)
    assert cause in daemon.log()
    placement = daemon.place(nodes=[node("a")], contents=[content("film", 10)])
    assert placement["algorithm"] == "exact"
    assert "debug: " not in daemon.log()
    check = run("ggapd", "--config", daemon.config_file, "--check-config")
    assert check.returncode == 2 and cause in check.stderr


def test_limits_change_or_are_said_to_wait(start_daemon):
    daemon = start_daemon(limits={"objects": 10})
    update = {"contents": [content("film", *[1] * 100)]}
    assert daemon.request("POST", "/v1/updates", update).status == 413
    assert daemon.reload(limits={"body": "1kB"})
    assert daemon.update(**update) == 1
    assert daemon.log().count("until a restart") == 1
    assert "warning: limits.body keeps its value" in daemon.log()
