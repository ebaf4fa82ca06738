"""Having a release make a data folder, and recording what a version does with a copy of it."""

import csv
import json
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from tests.release import web
from tests.release.books import write_csv
from tests.release.later_orders import CHANGED, ORDER_FILE
from tests.release.stored_orders import COMPANY, WAIT_HOURS, StoredBook, csv_rows, labels_of, stored_book
from tests.release.streams import answer_to, connect, read_events
from tests.release.versions import FIRST, Version

QUERIES = ("orders", "status", "schedule", "rejected")
REFUSED = 2
TOKENS = {"erp": "planner", "office": "viewer", "tablet": "floor --factory south", "lost": "planner"}

# In the first release, a | in a machine's name means nothing. Its labels may hold a long wait, which never counts.
ONE_MACHINE = {"id": "one-machine", "weight": 2, "revenue": 300, "operations": [{"machine": "saw|mill", "hours": 1}]}
FIRST_BOOK = stored_book(WAIT_HOURS, COMPANY.replace("lathe = 2,", 'lathe = 2, "saw|mill" = 1,'), [ONE_MACHINE])
# Release 5588601's reader marks a late cost or a wait in words, and gives a label that one step alone has to the order.
LATER_BOOK = replace(
    stored_book(1.5, changed=CHANGED),
    changed_by_csv=("retired-route", "route-between-steps", "cost-in-words", "stored-unpriced", "on-an-alternative"),
)


@dataclass(frozen=True)
class Folder:
    data: Path
    book: StoredBook
    writer: Version
    """The release that ran on it last."""
    views: dict
    """What that release showed just before it stopped."""
    tokens: dict
    """The secret of each token, by its name."""


def make_folder(release):
    book = FIRST_BOOK if release.name == FIRST else LATER_BOOK
    data = release.folder / "stored"
    company = release.folder / "stored.toml"
    company.write_text(book.company)
    with release.up(data, "--config", company, "--clock", "manual", SHOPFLEET_RETENTION_DAYS="0.000001"):
        release.program("retire", data, release.write_json("retired", book.retired))
    with release.up(data):
        with connect(data) as server:
            server.xadd("shopfleet:orders", {"order": '{"id": "faulty", "min_hours": 9, "max_hours": 6}'})
        planned = release.write_json("planned", book.planned)
        release.program("begin_work", data, planned, release.write_json("unplanned", book.unplanned))
        tokens = {}
        if book.changed:
            release.program("change_work", data, release.write_json("changed", book.changed), _order_file(release))
            tokens = _make_tokens(release, data)
        return Folder(data, book, release, _views(release, data, release), tokens)


def upgrade(release, folder):
    """Returns a copy that a later release has migrated and planned."""
    data = shutil.copytree(folder.data, release.folder / "upgraded")
    with release.up(data):
        release.text("replan", "--data", data)
        return Folder(data, folder.book, release, _views(release, data, release), folder.tokens)


def open_copy(version, folder, keeps_waiting_order):
    """Looks at a copy, sends its orders again, takes back some reports, and finishes its work."""
    book = folder.book
    data = shutil.copytree(folder.data, version.folder / "copy")
    with version.up(data):
        record = _views(version, data, folder.writer)
        record["repeats"] = _send(version, data, book) | _send_dumps(version, data, folder)
        record["changes"] = _send(version, data, book, weight=99)
        record["relabelled"] = _send_from_python(version, data, list(_relabelled(book)))
        if not keeps_waiting_order:
            version.text("cancel", "waiting", "--data", data)
        version.text("replan", "--data", data)
        record["exported"] = _exported_rows(version, data)
        if book.changed:
            record["repeated file"] = version.json("submit", _order_file(version), "--data", data)
            record["access"] = _use_tokens(data, folder.tokens)
            record["undone"] = version.program("undo_changes", data, version.write_json("changed", book.changed))
        record["finished"] = version.program("finish_work", data)
        record["last_events"] = read_events(data)
    return record


def _views(version, data, writer):
    """Returns the views that the folder's writer has too."""
    if writer.name == FIRST:
        views = version.documents(QUERIES, "--data", data)
    else:
        views = version.documents([*QUERIES, "token list"], "--data", data) | version.program("look_at_changes", data)
    return views | {"events": read_events(data)}


def _order_file(version):
    file = version.folder / "order-file.csv"
    file.write_text(ORDER_FILE)
    return file


def _make_tokens(release, data):
    commands = [f"token create {name} --role {role}" for name, role in TOKENS.items()]
    *created, _ = release.documents([*commands, "token revoke lost"], "--data", data).values()
    tokens = {token["name"]: token["token"] for token in created}
    with web.connect(data, tokens["erp"]) as api:
        api.post("/commands", json={"type": "cancel", "id": "moved", "key": "erp-key"}).raise_for_status()
        web.settle(api)
        api.post("/commands", json={"type": "undo", "id": "moved"}).raise_for_status()
        web.settle(api)
    return tokens | {"up": (data / "token").read_text().strip()}


def _use_tokens(data, tokens):
    """Returns the status of three requests with each token. The command is a retry, and changes nothing."""
    statuses = {}
    for name, secret in tokens.items():
        with web.connect(data, secret) as api:
            responses = [
                api.get("/next", params={"factory": "south"}),
                api.get("/next", params={"factory": "north"}),
                api.post("/commands", json={"type": "cancel", "id": "moved", "key": "erp-key"}),
            ]
        statuses[name] = [response.status_code for response in responses]
    return statuses


def _send(version, data, book, **changes):
    orders = [order | changes for order in book.orders]
    rows = [row for order in orders if book.fits_csv(order) for row in csv_rows(order)]
    file = write_csv(version.folder / "sent.csv", rows)
    return {
        "python": _send_from_python(version, data, orders),
        "csv": version.json("submit", file, "--data", data, statuses=(0, REFUSED)),
    }


def _send_from_python(version, data, orders):
    return version.program("submit", data, version.write_json("sent", orders))


def _send_dumps(version, data, folder):
    """Sends the orders as the folder's writer dumps them."""
    files = [version.write_json("to-dump", folder.book.orders)]
    if folder.book.changed:
        files.append(_order_file(version))
    dumps = folder.writer.program("dump_orders", *files)
    with connect(data) as server:
        requests = [server.xadd("shopfleet:orders", {"order": json.dumps(dump)}) for dump in dumps["short"]]
        answers = [answer_to(server, request) for request in requests]
    return {"dumps": _send_from_python(version, data, dumps["whole"]), "stream": answers}


def _relabelled(book):
    """Orders that differ from the stored ones in one label, their own or an operation's."""
    for order in book.orders:
        if "late_cost" in order:
            yield order | {"late_cost": 51}
        elif "operations" in order:
            first, *others = order["operations"]
            if labels_of(first):
                yield order | {"operations": [first | {"wait_hours": 1}, *others]}


def _exported_rows(version, data):
    out = version.folder / "stored-report"
    version.text("report", "--data", data, "--out", out)
    with (out / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
