"""Every refusal has one form: a message, and for bad input the field and the cause of each fault."""

from collections.abc import Mapping, Sequence

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException

from shopfleet.remote.connection import Unanswered
from shopfleet.remote.responses import CommandRefused
from shopfleet_shared.errors import MOST_FAULTS, InputError, ServiceError, field_path, sentence


class Fault(BaseModel):
    field: str
    cause: str


class ErrorBody(BaseModel):
    message: str
    errors: list[Fault] = []


class HttpError(Exception):
    def __init__(
        self, status: int, message: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status
        self.faults = list(faults[:MOST_FAULTS])
        self.headers = headers

    @classmethod
    def invalid(cls, faults: Sequence[Fault]) -> "HttpError":
        more = f" There are {len(faults):,} faults in all." if len(faults) > 1 else ""
        return cls(422, faults[0].cause + more, faults)

    def response(self) -> Response:
        body = ErrorBody(message=str(self).encode(errors="backslashreplace").decode(), errors=self.faults)
        return Response(body.model_dump_json(), self.status, self.headers, "application/json")


def faults_of(error: ValidationError, prefix: str = "", skipped: int = 0) -> list[Fault]:
    """Turn a validation error into faults.

    The first `skipped` parts of each location are dropped, since they name the member of a union and not a field.
    """
    found = []
    for fault in error.errors(include_url=False):
        field = ".".join(filter(None, (prefix, field_path(fault["loc"][skipped:]))))
        found.append(Fault(field=field, cause=sentence(fault, field)))
    return found


def install(app: FastAPI) -> None:
    for kind in (HttpError, InputError, ServiceError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _answer)


async def _answer(_: Request, error: Exception) -> Response:
    return _as_http(error).response()


def _as_http(error: Exception) -> HttpError:
    match error:
        case HttpError():
            return error
        case CommandRefused():
            return HttpError(409, str(error))
        case InputError():
            return HttpError(422, str(error))
        case Unanswered():
            again = f' To hear its answer, send it again with "key": "{error.key}".' if error.key else ""
            return HttpError(
                504, f"No coordinator has answered. It is queued as {error.request}, and will count.{again}"
            )
        case RequestValidationError():
            fields = ((fault, field_path(fault["loc"][1:])) for fault in error.errors())
            return HttpError.invalid([Fault(field=field, cause=sentence(fault, field)) for fault, field in fields])
        case HTTPException():
            return HttpError(error.status_code, f"{error.detail}. See /openapi.json.", headers=error.headers)
    return HttpError(503, str(error), headers={"Retry-After": "2"})
