"""Playing a book in this process."""

from shopfleet.api import company_for
from shopfleet.config import CompanyOptions, Setup
from shopfleet.play.days import play
from shopfleet.play.floor import recorded_actuals
from shopfleet.play.in_process import InProcess
from shopfleet.reading import checked


def play_book(book, **options):
    setup = Setup(CompanyOptions(**{"start": "2027-01-04", "timezone": "UTC", **options}), 1)
    orders = checked(book, setup.factories)
    company = company_for(orders, setup)
    return play(InProcess(company), orders, company, recorded_actuals(orders))
