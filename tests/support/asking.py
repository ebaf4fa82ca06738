"""Hands a checker's case to the product as files, and returns the product's JSON."""

import tempfile
from pathlib import Path

import shopfleet
from tests.support.playing import play_book
from tests.support.random_sites import as_json, as_toml


def ask(product, case, **options):
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "company.toml"
        config.write_text(as_toml(case.settings))
        if case.table:
            options["changeovers"] = Path(folder) / "changeovers.csv"
            rows = [("from", "to", "hours", "machine"), *case.table]
            options["changeovers"].write_text("\n".join(",".join(map(str, row)) for row in rows))
        return product(as_json(case.book), config=config, **options)


def planned(case, factory="north", **options):
    return ask(shopfleet.sequence, case, factory=factory, **options).model_dump(mode="json")


def played(case, **options):
    run = ask(play_book, case, factories=list(case.company.factories), start=None, timezone=None, **options)
    return run.result().model_dump(mode="json")
