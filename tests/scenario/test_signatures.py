"""Signed pushes, checked by a verifier that shares no code with the daemon."""
import base64
import hmac
import time

import pytest

from harness import run, wait_until
from problems import content, node

QUICK_RETRIES = {"retry_min": "10ms", "retry_max": "40ms"}


def is_signed_by(push, key):
    headers = push.headers
    message = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + push.body
    expected = "v1," + base64.b64encode(hmac.digest(key, message, "sha256")).decode()
    return expected in headers["webhook-signature"].split(" ")


def whsec(key):
    return "whsec_" + base64.b64encode(key).decode()


def test_every_secret_signs_every_attempt(start_daemon, mock, tmp_path):
    keys = [bytes(range(24)), bytes(range(200, 232)), bytes(range(100)), "plain téxt".encode()]
    secrets = tmp_path / "secrets"
    secrets.write_text(f"\ufeff{whsec(keys[0])}\r\n{whsec(keys[1])}\n\n"
                       f"{whsec(keys[2]).rstrip('=')}\n plain téxt\n", encoding="utf-8")
    daemon = start_daemon(push={"secret_file": str(secrets), **QUICK_RETRIES})
    mock.status = 503
    daemon.update(nodes=[node("a.b/é", push_url=mock.url)], contents=[content("c", 10)])
    wait_until(lambda: len({push.headers["webhook-timestamp"] for push in mock.pushes}) > 1)
    assert len({push.headers["webhook-id"] for push in mock.pushes}) == 1

    daemon.update(nodes=[node("other", push_url=mock.url, zone="other")],
                  contents=[content("d", 10)])
    wait_until(lambda: mock.plans("a.b/é")[-1]["version"] == 2 and mock.plans("other"))
    pushes = list(mock.pushes)
    assert len({push.headers["webhook-id"] for push in pushes}) == 3
    for push in pushes:
        assert all(is_signed_by(push, key) for key in keys) and not is_signed_by(push, b"wrong")
        assert "." not in push.headers["webhook-id"]
        assert abs(int(push.headers["webhook-timestamp"]) - time.time()) < 300


def test_without_a_secret_pushes_are_unsigned(daemon, mock):
    daemon.update(nodes=[node("a", push_url=mock.url)])
    assert "webhook-signature" not in wait_until(lambda: mock.pushes)[0].headers


def test_a_retry_carries_the_latest_fetch_and_evict(start_daemon, mock):
    daemon = start_daemon(push=QUICK_RETRIES)
    mock.status = 503
    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content("c", 10, 10)])
    first = wait_until(lambda: mock.plans("a"))[0]
    assert len(first["fetch"]) == 2
    daemon.update(nodes=[{"id": "a", "holds": {"c": ["0"], "stray": ["x"]}}])
    last = wait_until(lambda: [plan for plan in mock.plans("a") if plan["evict"]])[0]
    assert last["version"] == first["version"] and last["fetch"] == [{"content": "c", "item": "1"}]


@pytest.mark.parametrize("text, fault", [
    (None, "cannot open"), (b"", "holds no secret"), (b" \n", "holds no secret"),
    (b"fine\nwhsec_hush!", "line 2: whsec_ must be followed by base64"), (b"whsec_", "line 1"),
    (b"hush\0hush", "UTF-8"), (b"hush" * 300, "1024 bytes"), (b"hush\n" * 9, "line 9")])
def test_a_bad_secret_file_is_refused_and_not_quoted(tmp_path, text, fault):
    if text is not None:
        (tmp_path / "secrets").write_bytes(text)
    result = run("ggapd", "--check-config", "--push-secret-file", "secrets", cwd=tmp_path)
    assert result.returncode == 2 and fault in result.stderr and "hush" not in result.stderr
