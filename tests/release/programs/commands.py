"""Runs commands one after another, and prints the exit status and the output of each. Usage: commands.py COMMANDS

They share this process, because starting Python takes longer than most of them do.
"""

import json
import os
import runpy
import sys
import tempfile

from recording import read_json, settle

import shopfleet


def run(arguments):
    sys.argv = ["shopfleet", *arguments]
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        os.dup2(output.fileno(), sys.stdout.fileno())
        status = 0
        try:
            runpy.run_module("shopfleet", run_name="__main__")
        except SystemExit as ending:
            status = ending.code or 0
        sys.stdout.flush()
        output.seek(0)
        return {"status": status, "output": output.read()}


with os.fdopen(os.dup(sys.stdout.fileno()), "w") as real_output:
    results = []
    for arguments in read_json(sys.argv[1]):
        results.append(run(arguments))
        if "--data" in arguments:
            with shopfleet.Client(data=arguments[arguments.index("--data") + 1]) as client:
                settle(client)
    json.dump(results, real_output)
