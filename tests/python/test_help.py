"""--version, --help, and the man page and the completion that are made from the same flags."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, ROOT, noisy, refusal, run, save_spectra, two_lines

COMMANDS = re.findall(
    r"^  (\w+)", run("--help").stdout.partition("Commands:")[2].partition("\n\n")[0], re.M
)


def help_of(command):
    return run(*command.split(), "--help").stdout


def flags_in(text):
    return set(re.findall(r"^  (?:-\w,)?(--[\w-]+)", text, re.M))


def test_the_version_has_one_source_and_names_the_revision():
    (version,) = re.findall(
        r"project\(entrospec VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text()
    )
    run("denoise", save_spectra("in.csv", range(128), noisy(two_lines())), "out.npy")
    record = json.loads(Path("out.npy.json").read_text())
    revision = record["identity"]["revision"]
    assert run("--version").stdout == f"entrospec {version} (algorithm revision {revision})\n"
    assert record["entrospec"] == version
    assert re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[0] == version


@pytest.mark.parametrize("command", ["", *COMMANDS, "submit measure"])
def test_the_help_fits_100_columns(command):
    assert max(map(len, help_of(command).splitlines())) <= 100


@pytest.mark.release
@pytest.mark.usefixtures("submitted")
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_examples_run(command):
    examples = help_of(command).partition("\nExample:\n")[2]
    assert f"entrospec {command}" in examples
    run("synth", "map.hdr", "--shape", "8,8,128", "--truth", "none")
    Path("scans").mkdir()
    for name in ("scan.csv", "scans/a.csv", "scans/b.csv"):
        save_spectra(name, np.linspace(280, 292, 128), noisy(two_lines()))
    path = f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", "-e", "-c", examples], check=True, env=os.environ | {"PATH": path})


@pytest.mark.release
def test_the_man_page_is_sound_and_has_every_command_and_flag():
    Path("entrospec.1").write_text(run("generate", "man").stdout)
    checked = subprocess.run(
        ["mandoc", "-Tlint", "-Wwarning", "entrospec.1"], capture_output=True, text=True
    )
    assert [line for line in checked.stdout.splitlines() if "missing date" not in line] == []
    shown = re.sub(
        ".\b", "", subprocess.check_output(["mandoc", "-Tascii", "entrospec.1"], text=True)
    )
    assert len(COMMANDS) > 10
    for command in COMMANDS:
        text = help_of(command)
        assert re.search("Usage: (.*)", text)[1] in shown
        assert text.splitlines()[-1].strip() in shown
        assert flags_in(text) <= set(re.findall(r"--[\w-]+", shown))


def test_generate_names_what_it_can_make():
    assert "man or completion, not 'html'" in refusal("generate", "html", code=2)


def completions(*words):
    """What bash is offered for the last word."""
    script = 'source ./completion; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _entrospec; echo "${COMPREPLY[@]}"'
    Path("completion").write_text(run("generate", "completion").stdout)
    return subprocess.check_output(
        ["bash", "-c", script, "", "entrospec", *words], text=True
    ).split()


def test_completion_offers_each_command_and_its_flags():
    assert completions("") == [*COMMANDS, "-h", "--help", "--version"]
    for command in COMMANDS:
        assert set(completions(command, "--")) == flags_in(help_of(command))
    subprocess.run(["shellcheck", "completion"], check=True)


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        (["de"], "denoise devices"),
        (["denoise", "in.csv", "--desp"], "--despike"),
        (["denoise", "--method", "b"], "brick-wall burg"),
        (["denoise", "--method", "=", "m"], "me"),
        (["denoise", "--local", "="], "auto off"),
        (["report", "--noise", ""], "auto counts file"),
        (["denoise", "--pool", ""], ""),
        (["denoise", "--residual", "o"], ""),
    ],
)
def test_completion_offers_choices_and_leaves_files_to_the_shell(words, offered):
    assert completions(*words) == offered.split()
