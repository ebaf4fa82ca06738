"""Preparing the stored ledger for a coordinator: creating it, migrating it, and applying the settings."""

import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from shopfleet_coordinator.decisions import configure
from shopfleet_coordinator.decisions.safeguards import note_loss
from shopfleet_coordinator.event_log import log_effects
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import LedgerState
from shopfleet_coordinator.store.ledger_store import LedgerStore
from shopfleet_coordinator.store.migration import migrate, reader_of
from shopfleet_coordinator.store.orders_queue import OrdersQueue
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.runtime.server import Server, Superseded

RETRY_SECONDS = 0.5

CompanyMaker = Callable[[Company | None], Company]
"""A function that takes the stored settings, if there are any, and returns the settings to use."""

log = structlog.get_logger()


def prepare_ledger(server: Server, company_from: CompanyMaker, ledger_expected: bool = False) -> Company:
    """Create the ledger, or bring the stored one to this format and under new settings.

    A ledger that has to be created though it was expected is marked as lost.
    """
    store = LedgerStore(server)
    while True:
        stored_format = server.stored_format()
        state = reader_of(server).state()
        company = company_from(state.company if state else None)  # bad settings are refused before any change
        OrdersQueue(server).create()
        with suppress(Superseded):
            if stored_format < FORMAT_VERSION:
                _migrate(server, stored_format)
            elif state and state.company == company:
                return company
            else:
                _configure(store, company, ledger_expected)


def _configure(store: LedgerStore, company: Company, ledger_expected: bool) -> None:
    ledger = store.load()
    if ledger is None:
        ledger = Ledger(LedgerState(company=company))
        if ledger_expected:
            note_loss(ledger)
    now = store.server.now()
    configure(ledger, company, now)
    effects = ledger.take_effects(now)
    store.commit(ledger, effects)
    log_effects(effects, (), ledger)


def _migrate(server: Server, stored_format: int) -> None:
    log.info("migration_started", format=stored_format)
    try:
        migrate(server)
    except Superseded:
        time.sleep(RETRY_SECONDS)
    else:
        log.info("migration_done", format=FORMAT_VERSION)
