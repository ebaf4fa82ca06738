"""A caller's command is checked against the caller's role, and sent to the coordinator."""

from shopfleet.remote.responses import CommandRefused, Response
from shopfleet.web.callers import Caller
from shopfleet_shared.messages.commands import Command, Start
from shopfleet_shared.messages.events import MessageIgnored


def execute_command(caller: Caller, command: Command) -> Response:
    """Send the command, and wait for the answer.

    A successful answer to `start` is permission to do the work. So a start that the coordinator ignores, because the
    work has been started already, is turned into a refusal.
    """
    response = caller.connection.ask(caller.permitted(command))
    if isinstance(command, Start) and isinstance(response.event, MessageIgnored):
        raise CommandRefused(response.event.reason)
    return response
