"""The HTTP API of a running data folder, as any HTTP client sees it."""

import json
import time

import httpx

SECONDS = 60


def connect(data, token=None):
    """Returns a client that sends the given token, or else the planner's token from the folder."""
    secret = token or (data / "token").read_text().strip()
    url = f"{(data / 'web-url').read_text().strip()}/api/v1"
    return httpx.Client(base_url=url, headers={"Authorization": f"Bearer {secret}"}, timeout=SECONDS, trust_env=False)


def answer(response):
    """Returns what a program may rely on in a response."""
    link = response.links.get("next")
    return {
        "status": response.status_code,
        "body": response.json(),
        "next_page": link and httpx.URL(link["url"]).raw_path.decode(),
    }


def settle(api):
    """Waits until every message is handled. Otherwise timing decides which messages are taken together."""
    deadline = time.monotonic() + SECONDS
    for lag in (lambda status: status["queue_lag"], lambda status: sum(it["inbox_lag"] for it in status["factories"])):
        while lag(api.get("/status").raise_for_status().json()):
            assert time.monotonic() < deadline, f"The messages were not handled in {SECONDS} s."
            time.sleep(0.02)


def first_event(api, **request):
    """Returns the id and the data of the first server-sent event."""
    fields = {}
    with api.stream("GET", "/events", **request) as response:
        for line in response.raise_for_status().iter_lines():
            name, _, value = line.partition(": ")
            fields[name] = value
            if not line and "data" in fields:
                return fields["id"], json.loads(fields["data"])
    raise AssertionError("The stream ended with no event.")
