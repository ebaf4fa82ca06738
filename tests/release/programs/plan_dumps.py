"""Loads dumped orders in each way that Python offers, and prints their plans. Usage: plan_dumps.py DUMPS COMPANY"""

import json
import sys
from pathlib import Path

from recording import document, read_json

import shopfleet

file, company = sys.argv[1:]
plans = {}
for form in ("whole", "short"):
    dumps = read_json(file)[form]
    Path("dumps.json").write_text(json.dumps(dumps))
    loaded = [shopfleet.Order(**dump) for dump in dumps]
    books = {
        "mappings": dumps,
        "keywords": loaded,
        "JSON": [shopfleet.Order.model_validate_json(json.dumps(dump)) for dump in dumps],
        "dumped again": [order.model_dump(mode="json") for order in loaded],
        "file": "dumps.json",
    }
    for name, book in books.items():
        plans[f"{form} {name}"] = document(shopfleet.sequence(book, config=company, factory="north", effort=0.02))
print(json.dumps(plans))
