"""Who may call what, and what is refused whoever calls."""

import json
import socket
import time

import psutil
import pytest

from shopfleet.web import api, page_routes, static_files
from tests.support.processes import log_lines, wait_for
from tests.support.web import listening

pytestmark = pytest.mark.live

EVERYONE = {"viewer", "planner", "floor"}
OFFICE = {"viewer", "planner"}
REPORTERS = {"planner", "floor"}
PLANNER = {"planner"}
ORDER = {"id": "known", "hours": 1, "factories": ["north"]}
REPORT = {"type": "progress", "id": "known", "remaining_hours": 1}
FILE = {"orders": {"name": "a.csv", "content": "aWQsaG91cnMKQSwxCg=="}}
GUARDED = {
    ("POST", "/api/v1/orders"): (PLANNER, {"json": ORDER}),
    ("GET", "/api/v1/orders"): (EVERYONE, {}),
    ("GET", "/api/v1/schedule"): (EVERYONE, {}),
    ("GET", "/api/v1/export"): (OFFICE, {}),
    ("GET", "/api/v1/status"): (OFFICE, {}),
    ("GET", "/api/v1/next"): (EVERYONE, {"params": {"factory": "north"}}),
    ("GET", "/api/v1/history"): (OFFICE, {"params": {"id": "known"}}),
    ("GET", "/api/v1/downtimes"): (EVERYONE, {}),
    ("GET", "/api/v1/absences"): (EVERYONE, {}),
    ("GET", "/api/v1/routings"): (OFFICE, {}),
    ("POST", "/api/v1/quotes"): (OFFICE, {"json": {"hours": 1}}),
    ("POST", "/api/v1/commands"): (REPORTERS, {"json": REPORT}),
    ("GET", "/api/v1/events"): (EVERYONE, {}),
    ("GET", "/page/me"): (EVERYONE, {}),
    ("GET", "/page/board"): (OFFICE, {}),
    ("GET", "/page/health"): (OFFICE, {}),
    ("GET", "/page/floor"): (EVERYONE, {}),
    ("GET", "/page/order"): (OFFICE, {"params": {"id": "known"}}),
    ("GET", "/page/products"): (OFFICE, {}),
    ("POST", "/page/commands"): (REPORTERS, {"json": REPORT}),
    ("POST", "/page/previews"): (PLANNER, {"json": {"type": "set_policy", "policy": "fifo"}}),
    ("POST", "/page/quotes"): (OFFICE, {"json": {"hours": 1}}),
    ("POST", "/page/files"): (PLANNER, {"json": FILE}),
    ("POST", "/page/example"): (PLANNER, {"json": {}}),
}
OPEN = {("GET", "/"), ("GET", "/floor"), ("GET", "/static/{name}"), ("POST", "/page/sign-in")}


@pytest.fixture(scope="module")
def callers(lasting):
    lasting.client.submit(ORDER)
    lasting.client.start("known")
    return {role: lasting.caller(lasting.token(role, "north" if role == "floor" else None)) for role in EVERYONE}


def status_of(caller, method, path, **request):
    with caller.stream(method, path, **request) as response:
        return response.status_code


def test_every_route_is_listed_here():
    routes = [route for module in (api, page_routes, static_files) for route in module.router.routes]
    assert {(method, route.path) for route in routes for method in route.methods} == GUARDED.keys() | OPEN


@pytest.mark.parametrize(("method", "path"), GUARDED)
def test_a_route_takes_its_roles_alone(lasting, callers, method, path):
    roles, request = GUARDED[method, path]
    granted = 409 if path == "/page/example" else 200
    found = {role: status_of(caller, method, path, **request) for role, caller in callers.items()}
    assert found == {role: granted if role in roles else 403 for role in EVERYONE}
    strangers = (lasting.caller(), lasting.caller("sf_wrong"))
    assert [status_of(caller, method, path, **request) for caller in strangers] == [401, 401]


def test_the_open_routes_hold_no_data_and_carry_the_content_policy(lasting, callers):
    stranger = lasting.caller()
    for path in ("/", "/floor", "/static/board.js", "/openapi.json"):
        response = stranger.get(path)
        assert response.status_code == 200
        assert "north" not in response.text
        assert response.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert stranger.post("/page/sign-in", json={"code": "sf_wrong"}).json() == {"token": None}
    assert stranger.get("/static/api.py").status_code == 404


def test_a_floor_token_is_held_to_its_factory_and_to_reports(lasting, callers):
    floor = callers["floor"]
    lasting.client.submit([{"id": "far", "hours": 1, "factories": ["south"]}, ORDER | {"id": "dropped"}])
    lasting.client.cancel("dropped")

    def answer_to(**command):
        return floor.post("/api/v1/commands", json=command).status_code

    assert answer_to(type="start", id="far") == 409
    assert answer_to(type="start", id="far", factory="south") == 403
    assert answer_to(type="cancel", id="known") == 403
    assert answer_to(type="undo", id="dropped") == 403
    assert lasting.states()["far"] == ("assigned", "south")
    for path in ("/api/v1/orders", "/api/v1/schedule", "/api/v1/next", "/page/floor"):
        assert floor.get(path, params={"factory": "south"}).status_code == 403
    for path in ("/api/v1/orders", "/api/v1/schedule"):
        assert {record["factory"] for record in floor.get(path).json()} == {"north"}
    with listening(floor) as events:
        lasting.client.submit([{"id": "unseen", "hours": 1, "factories": ["south"]}, ORDER | {"id": "seen"}])
        assert next(event["id"] for _, event in events if "id" in event) == "seen"


def test_tokens_are_made_and_revoked_by_command_and_are_stored_and_logged_nowhere(lasting):
    secret = lasting.cli("token", "create", "erp", "--role", "planner").stdout.strip()
    assert "named 'erp' already" in lasting.cli("token", "create", "erp", "--role", "viewer", status=2).stderr
    assert "needs --factory" in lasting.cli("token", "create", "tablet", "--role", "floor", status=2).stderr
    erp = lasting.caller(secret)
    code = lasting.tokens.sign_in_code(secret)
    session = erp.post("/page/sign-in", json={"code": code}).json()["token"]
    assert erp.post("/page/sign-in", json={"code": code}).json() == {"token": None}

    erp.post("/api/v1/orders", json={"id": "named", "hours": 1})
    lasting.caller(session).post("/api/v1/commands", json={"type": "cancel", "id": "named"})
    lasting.client.undo("named")
    acts = [(record["event"]["type"], record["by"]) for record in erp.get("/api/v1/history?id=named").json()]
    assert {("order_submitted", "erp"), ("order_cancelled", "erp"), ("report_undone", None)} <= set(acts)

    erp.get(f"/{secret}?token={secret}")
    listed = lasting.cli("token", "list", "--json").stdout
    assert "erp" in {token["name"] for token in json.loads(listed)}
    files = [path for path in lasting.folder.rglob("*") if path.is_file()]
    written = listed.encode() + b"".join(path.read_bytes() for path in files)
    assert b"http_request" in written and b"shopfleet:tokens" in written
    assert [it for it in (secret, code, session) if it.encode() in written] == []

    with listening(erp) as events:
        lasting.cli("token", "revoke", "erp")
        assert all(event != "gap" for _, event in events)  # it ends by itself
    assert [lasting.caller(it).get("/api/v1/status").status_code for it in (secret, session)] == [401, 401]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.test"}, 400),
        ({"Host": "127.0.0.1.other.test"}, 400),
        ({"Host": "plan.shop.test", "Origin": "https://plan.shop.test"}, 200),
        ({"Host": "localhost:1"}, 200),
        ({"Origin": "https://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_foreign_hosts_and_other_sites_pages_are_refused(callers, headers, status):
    response = callers["planner"].post("/api/v1/quotes", json={"hours": 1}, headers=headers)
    assert response.status_code == status
    assert "access-control-allow-origin" not in response.headers


def test_it_listens_on_loopback(lasting):
    connections = psutil.Process(lasting.processes["web"].pid).net_connections()
    assert {it.laddr.ip for it in connections if it.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize("path", [path for method, path in (*GUARDED, *sorted(OPEN)) if method == "POST"])
def test_an_oversized_body_is_refused_before_it_is_sent(lasting, path):
    lines = [f"POST {path} HTTP/1.1", "Host: localhost", f"Authorization: Bearer {lasting.token('planner')}"]
    with socket.create_connection(("127.0.0.1", lasting.caller().base_url.port), timeout=20) as connection:
        connection.sendall("\r\n".join([*lines, "Content-Length: 1000000000", "", ""]).encode())
        answer = connection.recv(20)
    assert answer.startswith(b"HTTP/1.1 409" if path == "/page/example" else b"HTTP/1.1 413")


def test_a_body_of_no_stated_length_and_a_list_that_is_too_long_are_refused(callers):
    planner = callers["planner"]
    chunked = planner.post("/api/v1/commands", content=(b" " * 10_000 for _ in range(10)))
    assert (chunked.status_code, "65,536 bytes" in chunked.json()["message"]) == (413, True)
    many = planner.post("/api/v1/orders", json=[{}] * 10_001)
    assert (many.status_code, "10,000 orders" in many.json()["message"]) == (413, True)
    assert planner.post("/api/v1/quotes", json=[{"hours": 1}] * 21).status_code == 413


def test_a_caller_who_asks_too_often_waits_and_holds_up_no_other(lasting):
    lasting.settings["web_rate"] = 1
    url = lasting.start_web("strict")
    del lasting.settings["web_rate"]
    lasting.await_web(url)
    eager, calm = (lasting.caller(lasting.token("viewer"), url) for _ in range(2))

    def first_refusal(caller):
        answers = (caller.get("/page/me") for _ in range(2000))
        return next(answer for answer in answers if answer.status_code == 429)

    refusal = first_refusal(eager)
    assert "the limit is 1 a second" in refusal.json()["message"]
    assert "the limit is 10 a second" in first_refusal(lasting.caller("sf_wrong", url)).json()["message"]
    assert calm.get("/page/me").status_code == 200
    time.sleep(int(refusal.headers["retry-after"]))
    assert eager.get("/page/me").status_code == 200
    assert wait_for(lambda: [line for line in log_lines(lasting.log("strict")) if line.get("status") == 429])
