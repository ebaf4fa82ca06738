"""The status of every order of a running system that is within its retention period."""

from shopfleet.queries.schedules import company_schedule
from shopfleet.queries.view import View
from shopfleet.schedule import Schedule
from shopfleet.schedule.order_status import OrderStatus, statuses_of_tickets
from shopfleet_coordinator.store.reader import ALL_STATES


def read_order_statuses(view: View, schedule: Schedule | None = None) -> list[OrderStatus]:
    """List the orders by arrival. A caller that has made the company's schedule already may give it."""
    return statuses_of_tickets(schedule or company_schedule(view), view.tickets(ALL_STATES))
