"""The demo, as a newcomer runs it."""
import os
import signal
import subprocess

from harness import BUILD, PATIENCE, ROOT, SANITIZER_REPORT

DEMO = ROOT / "docs/examples/demo.sh"
ENVIRONMENT = {**os.environ, "GGAP_BUILD": str(BUILD), "GGAP_DEMO_LISTEN": "127.0.0.1:0"}


def test_demo_shows_pushes_before_and_after_a_removal_and_then_real_bytes():
    result = subprocess.run([DEMO], env=ENVIRONMENT, capture_output=True, text=True,
                            timeout=PATIENCE)
    assert result.returncode == 0 and not SANITIZER_REPORT.search(result.stderr), result.stderr
    before, after = result.stdout.split("-X DELETE")
    assert "received plan" in before and "received plan" in after
    assert "\nlive\n" in after and after.count(".m4s equals the original") == 4


def test_demo_stays_until_it_is_stopped():
    with subprocess.Popen([DEMO, "--stay"], env=ENVIRONMENT, stdout=subprocess.PIPE,
                          text=True) as demo:
        try:
            assert any("dashboard is at http://127.0.0.1:" in line for line in demo.stdout)
            assert any("Ctrl-C" in line for line in demo.stdout)
            assert demo.poll() is None
        finally:
            demo.send_signal(signal.SIGTERM)
        assert demo.wait(PATIENCE) == 0
