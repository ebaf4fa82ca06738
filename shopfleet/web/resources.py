"""What a web process shares among its requests. None of it has to survive the process."""

from shopfleet.remote.connection import Connection
from shopfleet.web.feed import Feed
from shopfleet.web.limits import ConcurrencyLimit, RateLimit
from shopfleet.web.schedule_cache import ScheduleCache
from shopfleet.web.snapshots import Snapshots

POLLS_A_SECOND = 300
ANONYMOUS_A_SECOND = 10


class Resources:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.feed = Feed(connection)
        self.snapshots = Snapshots(connection)
        self.schedules = ScheduleCache()
        self.requests = RateLimit(connection.settings.web_rate)
        self.polls = RateLimit(POLLS_A_SECOND)
        """Polls have a higher limit, since many screens may share a token and their answers are cached."""
        self.anonymous_requests = RateLimit(ANONYMOUS_A_SECOND)
        self.heavy_requests = ConcurrencyLimit(4, "quotes, previews and files in hand")
        self.streams = ConcurrencyLimit(200, "open streams")
