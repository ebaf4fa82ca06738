"""Moments are dates that may have a time of day. A time with no offset is in the company's time zone."""

import datetime as dt


def instant_of(moment: dt.date, zone: dt.tzinfo) -> float:
    """Return a moment in Unix seconds. A bare date stands for the midnight at which it begins."""
    if not isinstance(moment, dt.datetime):
        moment = dt.datetime.combine(moment, dt.time())
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


def date_of(moment: dt.date, zone: dt.tzinfo) -> dt.date:
    if not isinstance(moment, dt.datetime):
        return moment
    return (moment.astimezone(zone) if moment.tzinfo else moment).date()
