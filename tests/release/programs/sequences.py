"""Calls `sequence` with each of several sets of arguments, and prints the plans. Usage: sequences.py ARGUMENTS"""

import json
import sys

from recording import read_json, with_warnings

import shopfleet

books = read_json(sys.argv[1])
plans = {
    book: {name: with_warnings(shopfleet.sequence, **arguments) for name, arguments in variants.items()}
    for book, variants in books.items()
}
print(json.dumps(plans))
