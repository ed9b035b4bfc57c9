"""The demo, as a newcomer runs it."""
import json
import os
import re
import signal
import subprocess
import urllib.request

from harness import BUILD, PATIENCE, ROOT, SANITIZER_REPORT, wait_until

DEMO = ROOT / "docs/examples/demo.sh"
ENVIRONMENT = {**os.environ, "GGAP_BUILD": str(BUILD), "GGAP_DEMO_LISTEN": "127.0.0.1:0"}


def totals(text):
    return [int(total) for total in re.findall(r"% +(-?\d+) MB$", text, re.M)]


def test_demo_shows_a_new_film_placed_and_the_savings_rise():
    result = subprocess.run([DEMO], env=ENVIRONMENT, capture_output=True, text=True,
                            timeout=3 * PATIENCE)
    assert result.returncode == 0 and not SANITIZER_REPORT.search(result.stderr), result.stderr
    before, after = result.stdout.split("A new film")
    assert "synthetic" in before and "premiere" not in before
    assert re.search(r"^\w+ has .*premiere", after, re.M)
    assert totals(after)[-1] > max(0, totals(before)[-1])


def test_demo_stays_until_it_is_stopped_and_its_viewers_go_on():
    def get(path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + path) as reply:
            return json.load(reply)

    with subprocess.Popen([DEMO, "--stay"], env=ENVIRONMENT, stdout=subprocess.PIPE,
                          text=True) as demo:
        try:
            url = next(line for line in demo.stdout if "dashboard is at" in line).split()[-1]
            assert any("Ctrl-C" in line for line in demo.stdout)
            assert not any("demand" in node for node in get("v1/problem")["nodes"])
            saved = get("v1/savings")["saved"]
            wait_until(lambda: get("v1/savings")["saved"] > saved)
        finally:
            demo.send_signal(signal.SIGTERM)
        assert demo.wait(PATIENCE) == 0
