"""Every command and flag of a release still exists, and so does every argument of its Python interface."""

import re

from tests.release.comparing import assert_kept

COLOUR = re.compile(r"\x1b\[[\d;]*m")
FLAG = re.compile(r"--?[a-z][\w-]*")
# A flag or a command counts only at the head of a row, and not where a description mentions it.
FLAG_ROW = re.compile(rf"^[│ *]+((?:{FLAG.pattern}[ ,/]*)+)", re.MULTILINE)
COMMAND_ROW = re.compile(r"^│ ([a-z][\w-]*)  ", re.MULTILINE)


def help_screens(version, commands):
    screens = version.texts([*command, "--help"] for command in commands)
    return {command: COLOUR.sub("", screen) for command, screen in zip(commands, screens, strict=True)}


def all_help_screens(version):
    found = {}
    commands = [()]
    while commands:
        screens = help_screens(version, commands)
        groups = {command: screen for command, screen in screens.items() if "COMMAND [ARGS]" in screen}
        commands = [(*group, name) for group, screen in groups.items() for name in COMMAND_ROW.findall(screen)]
        found |= screens
    return found


def flags(screen):
    return {flag for head in FLAG_ROW.findall(screen) for flag in FLAG.findall(head)}


def test_no_command_or_flag_has_gone(release, current):
    old = all_help_screens(release)
    assert flags(old["factory", "down"]) > {"--help", "--data"}, "The release's help was not understood."
    new = help_screens(current, list(old))
    gone = [(*command, flag) for command in old for flag in sorted(flags(old[command]) - flags(new[command]))]
    assert gone == []


def test_every_python_call_still_fits(release, current):
    old = release.program("signatures")
    assert old["Client.done"]["actual_hours"] == {"position": 2, "by_name": True, "default": "None"}
    new = current.program("signatures")
    assert_kept(old, new)
    added = [(name, key, new[name][key]) for name in old for key in new[name].keys() - old[name].keys()]
    assert [(name, key) for name, key, argument in added if "default" not in argument] == []
