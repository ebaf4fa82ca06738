"""Every command and flag of a release still exists, and so does every argument of its Python interface."""

import re
from functools import cache

from tests.release.comparing import assert_kept

COLOUR = re.compile(r"\x1b\[[\d;]*m")
FLAG = re.compile(r"--?[a-z][\w-]*")
# A flag or a command counts only at the head of a row, and not where a description mentions it.
FLAG_ROW = re.compile(rf"^[│ *]+((?:{FLAG.pattern}[ ,/]*)+)", re.MULTILINE)
COMMAND_ROW = re.compile(r"^│ ([a-z][\w-]*)  ", re.MULTILINE)


@cache
def help_screen(version, command):
    return COLOUR.sub("", version.text(*command, "--help"))


def commands(version, command=()):
    yield command
    screen = help_screen(version, command)
    if "COMMAND [ARGS]" in screen:
        for name in COMMAND_ROW.findall(screen):
            yield from commands(version, (*command, name))


def flags(version, command):
    return {flag for head in FLAG_ROW.findall(help_screen(version, command)) for flag in FLAG.findall(head)}


def test_no_command_or_flag_has_gone(release, current):
    old = {command: flags(release, command) for command in commands(release)}
    assert old["factory", "down"] > {"--help", "--data"}, "The release's help was not understood."
    gone = [(*command, flag) for command in old for flag in sorted(old[command] - flags(current, command))]
    assert gone == []


def test_every_python_call_still_fits(release, current):
    old = release.program("signatures")
    assert old["Client.done"]["actual_hours"] == {"position": 2, "by_name": True, "default": "None"}
    new = current.program("signatures")
    assert_kept(old, new)
    added = [(name, key, new[name][key]) for name in old for key in new[name].keys() - old[name].keys()]
    assert [(name, key) for name, key, argument in added if "default" not in argument] == []
