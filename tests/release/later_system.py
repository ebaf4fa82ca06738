"""Using a new system through each interface of release 5588601, and recording the answers."""

import json

from tests.release import web
from tests.release.books import write_csv
from tests.release.later_orders import small_book
from tests.release.stored_orders import COMPANY, csv_rows
from tests.release.streams import answer_to, connect, read_events

REFUSED = 2


def use_every_interface(version, dumps):
    """Each interface gets a working day of its own. `dumps` are orders as the release dumps them."""
    data = version.folder / "data"
    company = version.folder / "company.toml"
    company.write_text(COMPANY)
    with (
        version.up(data, "--config", company, "--clock", "manual", SHOPFLEET_WEB_RATE="10000") as log,
        web.connect(data) as api,
    ):
        record = {"python": version.program("later_names", data, version.write_json("book", small_book("python")))}
        record["stream"] = _use_stream(data, api, dumps["stream"])
        record["http"] = _use_http(data, api, dumps["http"])
        record["command line"] = _use_command_line(version, data)
        record["events"] = list(read_events(data).values())
    return record | {"log": log.lines()}


def _commands(prefix, day):
    """Returns every kind of command for the orders of `small_book`. The day counts from Monday 15 March."""
    book = small_book(prefix)
    line, route, spare = (order["id"] for order in book)

    def at(time):
        return f"2027-03-{14 + day}T{time}:00+01:00"

    return [
        {"type": "open_day", "day": day},
        {"type": "update", "order": book[0] | {"late_cost": 10}, "as_of": "2020-01-02T00:00:00Z"},
        {"type": "update", "order": book[0] | {"weight": 1}, "as_of": "2020-01-01T00:00:00Z"},
        {"type": "update", "order": book[0], "force": True},
        {"type": "move", "id": spare, "factory": "north"},
        {"type": "pin", "id": spare, "at": at("15:00")},
        {"type": "unpin", "id": spare},
        {"type": "start", "id": spare, "at": at("08:00")},
        {"type": "start", "id": line, "factory": "south"},
        {"type": "start", "id": line, "factory": "north", "at": at("08:30"), "key": f"{prefix}-start"},
        {"type": "start", "id": line, "factory": "north", "at": at("08:30"), "key": f"{prefix}-start"},
        {"type": "start", "id": line},
        {"type": "progress", "id": line, "remaining_hours": 1.5, "hour": 8.5 * (day - 1) + 2},
        {"type": "pause", "id": line, "factory": "north", "at": at("10:00")},
        {"type": "undo", "id": line, "report": "done"},
        {"type": "undo", "id": line, "report": "pause", "factory": "north"},
        {"type": "done", "id": line, "at": at("11:00")},
        {"type": "cancel", "id": spare, "force": True},
        {"type": "done", "id": route, "step": 10, "actual_hours": 0.5},
        {"type": "pin", "id": route, "machine": "lathe"},
        {"type": "start", "id": route, "step": 20, "machine": "lathe", "unit": 2, "at": at("08:15")},
        {"type": "done", "id": route, "step": 20, "machine": "lathe", "actual_hours": 2},
        {"type": "downtime", "factory": "north", "machine": "lathe", "from": at("13:00"), "until": at("15:00")},
        {"type": "downtime", "factory": "north", "machine": "lathe", "clear": True},
        {"type": "factory_down", "factory": "south"},
        {"type": "factory_up", "factory": "south"},
        {"type": "rebalance"},
        {"type": "set_policy", "policy": "expected" if day % 2 else "efficient"},
        {"type": "confirm", "subject": "ledger"},
        {"type": "replan", "factory": "north"},
    ]


def _use_stream(data, api, dumps):
    messages = [
        *({"order": json.dumps(order), "by": "erp"} for order in small_book("stream")),
        *({"order": json.dumps(dump), "version": 2} for dump in dumps),
        *({"command": json.dumps(command), "version": 2, "by": "erp"} for command in _commands("stream", 2)),
        {"command": json.dumps({"type": "update", "order": dumps[-1] | {"weight": 40}}), "version": 2},
    ]
    answers = []
    with connect(data) as server:
        for fields in messages:
            answers.append(answer_to(server, server.xadd("shopfleet:orders", fields)))
            web.settle(api)
    return answers


def _use_http(data, api, dumps):
    answers = {}

    def send(path, body=None, **options):
        method = "POST" if body or "content" in options else "GET"
        response = api.request(method, path, json=body, **options)
        answers[f"{len(answers)} {path}"] = web.answer(response)
        web.settle(api)

    line, route, spare = small_book("http")
    send("/orders?dry_run=true", [line, route])
    send("/orders?wait=false", line)
    send("/orders", [route])
    send("/orders", spare | {"wieght": 3})
    send("/orders", spare)
    send("/orders?update=true", spare)
    send("/orders?update=true&force=true", spare | {"wieght": 3})
    for dump in dumps:
        send("/orders", dump)
    send("/quotes", [{"hours": 2, "due": "2027-03-17", "late_cost": 40}, route | {"id": "inquiry"}])
    for command in _commands("http", 3):
        send("/commands", command)
    for path in (
        "/orders",
        "/orders?state=assigned&factory=north&limit=1",
        "/orders?limit=2&after=2",
        "/schedule?limit=1",
        "/schedule?limit=1&after=1",
        "/schedule?factory=north",
        "/next?factory=north",
        "/next?factory=north&machine=mill",
        "/history?id=http-line",
        "/history?id=stream-route",
        "/history?id=unknown",
        "/status",
        "/status?unknown=1",
    ):
        send(path)
    send("/orders", [spare, spare | {"id": "faulty", "weight": -1}])
    send("/orders", content="not JSON")
    send("/quotes", [{"hours": 1}] * 21)
    send("/status", headers={"Authorization": "Bearer unknown"})

    events = list(read_events(data).items())
    entry = events[-2][0]
    assert web.first_event(api, params={"after": entry}) == events[-1]
    assert web.first_event(api, headers={"Last-Event-ID": entry}) == events[-1]
    paths = api.get(api.base_url.join("/openapi.json")).json()["paths"]
    answers["openapi"] = {
        f"{method} {path}": {it["name"]: it["required"] for it in operation.get("parameters", [])}
        for path, methods in paths.items()
        for method, operation in methods.items()
        if path.startswith("/api/v1/")
    }
    return answers


def _use_command_line(version, data):
    line, route, spare = small_book("cli")
    write_csv(version.folder / "line.csv", csv_rows(line))
    write_csv(version.folder / "changed.csv", csv_rows(line | {"late_cost": 5}))
    version.write_json("route", [route])
    version.write_json("spare", [spare])
    commands = [
        "submit line.csv",
        "submit route.json",
        "submit spare.json --no-wait",
        "submit changed.csv --update --dry-run",
        "submit changed.csv --update --force",
        "day next",
        "quote --min-hours 2 --max-hours 5 --due 2027-03-18 --late-cost 50 --label product=gear",
        "move cli-spare south",
        "pin cli-spare --at 2027-03-18T15:00",
        "unpin cli-spare",
        "start cli-line --factory north --at 2027-03-18T08:00 --key cli-start",
        "progress cli-line --remaining 2 --at 2027-03-18T09:00",
        "pause cli-line",
        "undo cli-line",
        "done cli-route --step 10 --hours 0.5",
        "downtime north mill --from 2027-03-18T13:00 --until 2027-03-19",
        "policy cautious",
        "rebalance",
        "cancel cli-spare",
        "confirm clock",
        "history cli-line",
        "next north lathe",
        "orders --limit 2 --after 1",
        "schedule --factory north",
        "status",
        "health north",
        "report --out out",
    ]
    documents = version.documents(commands, "--data", data)
    version.text("start", "cli-line", "--data", data, statuses=(REFUSED,))
    return documents
