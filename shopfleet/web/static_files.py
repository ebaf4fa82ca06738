"""The routes of the pages and their scripts. These files hold no data, so they need no token."""

from importlib.resources import files

from fastapi import APIRouter, Request, Response

from shopfleet.web.callers import address_of, resources_of
from shopfleet.web.errors import HttpError

KINDS = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
SHARED_WITH_THE_REPORT = ("common.css", "elements.js", "facts.js", "ruler.js", "gantt.js")
CONTENTS = {
    **{name: (files("shopfleet.render.files") / "page" / name).read_bytes() for name in SHARED_WITH_THE_REPORT},
    **{file.name: file.read_bytes() for file in (files("shopfleet.web") / "static").iterdir() if file.is_file()},
}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def board_page(request: Request) -> Response:
    return await static_file("board.html", request)


@router.get("/floor")
async def floor_page(request: Request) -> Response:
    return await static_file("floor.html", request)


@router.get("/static/{name}")
async def static_file(name: str, request: Request) -> Response:
    resources_of(request).polls.count(address_of(request))
    if name not in CONTENTS:
        raise HttpError(404, "There is no such file.")
    return Response(CONTENTS[name], media_type=KINDS.get(name.rpartition(".")[2]))
