"""The generated man pages hold every command and option, and typeset without a warning."""
import re
import subprocess

import pytest

from harness import BUILD, run


def typeset(page):
    result = subprocess.run(["groff", "-man", "-ww", "-Tascii", "-P-cbou", BUILD / "man" / page],
                            capture_output=True, text=True, check=True)
    assert not result.stderr
    return result.stdout


@pytest.mark.parametrize("program, page", [
    ("ggapd", "ggapd.8"), ("ggap-agent", "ggap-agent.8"), ("ggap", "ggap.1"),
    ("ggap-site", "ggap-site.8")])
def test_page_has_every_word_of_the_help(program, page):
    helps = [run(program, "--help").stdout]
    if program == "ggap":
        commands = re.findall(r"^  ([a-z-]+) ", helps[0], re.M)
        assert "solve" in commands
        helps += [run(program, command, "--help").stdout for command in commands]
    text = "".join(typeset(page).split())
    words = set(" ".join(helps).split()) - {"Usage:", "Options:"}
    assert not [word for word in words if word not in text]


def test_configuration_page_has_every_key():
    help_text = run("ggapd", "--help").stdout
    keys = re.findall(r"  \((\S+): (.*)\)$", help_text, re.M)
    assert ("placement.gap", "0.003") in keys
    text = typeset("ggapd.yaml.5")
    assert not [key for key, default in keys if f"{key} (default {default})" not in text]
