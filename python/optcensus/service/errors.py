"""The one shape of an error."""

import json

from starlette.responses import Response

from ..census.status import plain


class Refusal(Exception):
    def __init__(self, status: int, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.status, self.message, self.field = status, message, field

    def response(self, headers: dict[str, str] | None = None) -> Response:
        return reply({"error": {"message": self.message, "field": self.field}}, self.status, headers)


def reply(body: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(json.dumps(plain(body), separators=(",", ":")), status, headers, "application/json")
