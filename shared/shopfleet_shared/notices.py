"""Telling the user that something slow is going on. In a service, these notices become lines of its JSON log."""

import logging

NOTICES = "shopfleet.notices"


def notify(text: str) -> None:
    """Log a notice as a warning, because Python prints warnings even where no logging is set up."""
    logging.getLogger(NOTICES).warning(text)
