"""Unknown query parameters are refused. If a misspelt `dry_run` were ignored, the orders would be booked."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute

from shopfleet.web.errors import Fault, HttpError
from shopfleet_shared.errors import brief


class StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        answer = super().get_route_handler()
        known = [parameter.alias for parameter in self.dependant.query_params]

        async def answer_if_known(request: Request) -> Response:
            if unknown := [name for name in request.query_params if name not in known]:
                cause = f"There is no parameter {brief(unknown[0])}. This route takes {', '.join(known) or 'none'}."
                raise HttpError.invalid([Fault(field=unknown[0][:100], cause=cause)])
            return await answer(request)

        return answer_if_known
