"""How a call ends early."""

from http import HTTPStatus

from offhook.errors import GrammarError, OffhookError

# Each reason is a label in the metrics, and has a status for clients that speak HTTP.
REASONS = {
    "busy": HTTPStatus.SERVICE_UNAVAILABLE,
    "denied": HTTPStatus.FORBIDDEN,
    "grammar": HTTPStatus.NOT_FOUND,
    "idle": HTTPStatus.REQUEST_TIMEOUT,
    "malformed": HTTPStatus.BAD_REQUEST,
    "size": HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
}


class HungUp(OffhookError):
    """The call is over. A handler need not catch this."""


class Refusal(OffhookError):
    """What we tell a client that we will not serve. It never quotes audio or keys."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason

    @classmethod
    def of(cls, error: OffhookError) -> "Refusal":
        if isinstance(error, Refusal):
            return error
        return cls("grammar" if isinstance(error, GrammarError) else "malformed", str(error))
