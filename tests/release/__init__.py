"""The current code against earlier releases, from outside: commands, Python names, streams, HTTP and data folders."""
