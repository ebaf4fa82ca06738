"""Files that draw each warning and each fault that has a remedy."""

from typing import NamedTuple

from shopfleet.reading import ReadOptions, read_book
from shopfleet.reading.diagnostics import ReadError
from tests.support.workbooks import xlsx


class Case(NamedTuple):
    code: str
    content: str | bytes
    options: dict = {}  # noqa: RUF012 - a tuple's default is never changed
    typed: dict = {}  # noqa: RUF012
    """What the user would put in place of the placeholders of a template."""
    routings: str | None = None


def diagnostics_of(path, **options):
    """Return a file's warnings, or its faults if it is refused."""
    try:
        return read_book(path, ReadOptions(**options)).warnings
    except ReadError as error:
        return list(error.diagnostics)


ROUTINGS = "product,step,machine,hours\nP,1,saw,2"
STEPS = [["id", "step", "machine", "hours"], ["A", 1, "saw", 2]]

WARNINGS = [
    Case("assumed_convention", 'id,hours,revenue\nA,1.5,"1,250"'),
    Case("assumed_convention", "id,hours,release,due\nA,1,17/03/2027,03/04/2027"),
    Case("assumed_list", '{"made": [{"id": "A", "hours": 1}], "sold": [{"id": "S"}]}'),
    Case("assumed_steps", "id,machine,hours,N\nA,saw,1,20\nA,mill,1,10"),
    Case("dates_as_numbers", "id,hours,Due in\nA,1,12"),
    Case("guessed_encoding", "id,hours\nGröße,1".encode("cp1252"), typed={"encoding": "latin-1"}),
    Case("like_a_total", "id,hours\nK1,5\nK2,1\nToplam,6"),
    Case("long_durations", "id,duration\nA,120"),
    Case("longer_than_elapsed", "id,duration,Start,End\nA,90,2027-03-15 08:00,2027-03-15 09:30"),
    Case("missing_quantity", "id,Hours per piece,N\nA,1,5", typed={"columns": {"quantity": "N"}}),
    Case("mode_as_mean", "id,Min,Most likely,Max\nA,1,2,9"),
    Case("near_miss", "id,hours,wieght\nA,1,5"),
    Case("near_miss", "id,hours,Priority\nA,1,5"),
    Case("price_as_revenue", "id,Hours per piece,Qty,Price\nA,1,5,3"),
    Case("repeated_rows", "id,step,machine,hours,Part\nA,1,saw,1,bar\nA,1,saw,1,tube"),
    Case("row_is_an_order", "id,Auftrags Nr,machine,hours\nC1,A,saw,1\nC2,A,mill,1"),
    Case("rows_left_out", "id,hours,Status\nA,1,open\nB,1,done"),
    Case("rows_left_out", "id,hours,Status\nA,1,open\nB,1,cancelled"),
    Case("rows_left_out", "id,hours,Remaining hours\nA,1,1\nB,1,0"),
    Case("rows_left_out", "id,hours\nA,1\nB,1\nTotal,2"),
    Case("rows_left_out", xlsx({"Orders": [["id", "hours"], ["A", 1], ["B", 1]]}, hidden=[2])),
    Case("steps_alike", "id,machine,hours,Part\nA,saw,1,bar\nA,saw,1,tube"),
    Case("unit_in_title", "Times in minutes\nid,duration\nA,90"),
    Case("unit_of_erp_system", "Reference,Expected Duration\nA,30"),
    Case("unit_setting_overruled", "id,Duration (h)\nA,30", {"unit": "minutes"}),
    Case("unknown_status", "id,hours,Status\nA,1,open\nB,1,the boss's call"),
    Case("unknown_unit", "id,Duration (ticks)\nA,9"),
    Case("unnumbered_routings", "id,product\nA,P", routings="product,machine,hours\nP,M1,2\nP,M2,3"),
    Case("unnumbered_steps", "id,machine,hours,N\nA,saw,1,7\nA,mill,1,3", typed={"columns": {"step": "N"}}),
    Case("unused_date", "id,hours,Need by\nA,3,2027-03-15"),
    Case("unused_dependencies", "id,hours,Predecessor\nA,1,\nB,1,A"),
    Case("unused_divisor", "id,Qty,Cycle time (s),Nutzen\nA,100,60,4"),
    Case("unused_duration", "id,hours,Packing time\nA,1,5"),
    Case("unused_duration", "id,hours,Setup time,Packing time\nA,1,1,5"),
    Case("unused_finish_date", "id,hours,Closed on\nA,1,\nB,1,2027-03-01"),
    Case("unused_machine_columns", "id,hours,Saw,Lathe\nA,3,1,2"),
    Case("unused_progress", "id,hours,Qty,Qty produced\nA,10,5,2"),
    Case("unused_progress", "id,hours,% complete\nA,10,40"),
    Case("unused_progress", "id,hours,Hours done\nA,10,4"),
    Case("unused_quantity", "id,hours,Qty\nA,1,5"),
    Case("unused_quantity", "id,hours,Pieces ordered\nA,1,5"),
    Case(
        "unused_sheet",
        xlsx({"Open": [["id", "due"], ["A", "2027-03-15"]], "Times": [["id", "hours", "weight"], ["A", 1, 2]]}),
    ),
    Case("unused_status", "id,hours,Stage\nA,1,open\nB,1,shipped\nC,1,void"),
    Case("unused_unit", "id,Duration (h),Unit\nA,90,MIN"),
    Case("unused_unit_price", "id,hours,Unit price\nA,1,5"),
    Case("unused_wait", "id,machine,hours,Transport time\nA,saw,1,5\nA,mill,1,"),
    Case("wait_without_steps", "id,hours,Transport time\nA,1,5"),
    Case("weight_has_mass_unit", "id,hours,weight,Unit\nA,1,80,kg"),
    Case("weight_is_a_mass", "id,hours,Weight (kg)\nA,1,80"),
    Case("years_of_work", "id,hours\nA,9000\nB,1", typed={"skip": {"id": ["A"]}}),
]

FAULTS = [
    Case("ambiguous_column", "Order,Job,hours\nA,B,2"),
    Case("ambiguous_encoding", b"id,hours\n\xc4-1,2"),
    Case("ambiguous_list", '{"north": [{"id": "A", "hours": 1}], "south": [{"id": "B", "hours": 2}]}'),
    Case("ambiguous_sheet", xlsx({"Open": [["id", "hours"], ["A", 1]], "Steps": STEPS})),
    Case("column_in_days", "id,hours,Setup time (days)\nA,1,1"),
    Case("column_in_days", "id,Duration (days),N\nA,1,8", typed={"columns": {"hours": "N"}}),
    Case("invalid_row", "id,hours\nA,1\nB,"),
    Case("missing_column", "Ticket,hours\nA,1", typed={"columns": {"id": "Ticket"}}),
    Case("missing_column", "id,Spindle time\nA,1", typed={"columns": {"hours": "Spindle time"}}),
    Case("missing_column", "id,Alpha,Beta\nA,1,2", typed={"columns": {"hours": "Beta"}}),
    Case("missing_column", "id,Qty,Throughput\nA,10,5", typed={"columns": {"hours": "Throughput"}}),
    Case("missing_quantity", "id,hours,N\nA,1,5", {"per_piece": True}, typed={"columns": {"quantity": "N"}}),
    Case("no_join_column", "id,Thing\nA,P", typed={"columns": {"product": "Thing"}}, routings=ROUTINGS),
    Case("no_routing", "id,product\nA,P\nB,Q", routings=ROUTINGS),
    Case("repeated_id", "id,Operation,hours\nA,cut,1\nA,weld,2"),
    Case("repeated_id", "id,Part,hours\nA,bar,1\nA,tube,1"),
    Case("repeated_step", "id,step,machine,hours\nA,1,m1,1\nA,1,m2,3"),
    Case("rows_disagree", "id,step,machine,hours,weight\nA,1,saw,1,2\nA,2,mill,1,3"),
    Case("unreadable_cell", "id,hours,due\nA,1,03/04/2027"),
    Case("unreadable_cell", "id;hours\nA;1.250"),
    Case("unreadable_cell", "id;hours\nA;1,5", {"decimal": "point"}),
    Case("unreadable_cell", "id,hours,due\nA,1,12"),
    Case("unreadable_cell", "id,hours,due,late_cost\nA,1,2027-03-15,-5"),
    Case("wrong_encoding", "id,hours\nÄ,1".encode("cp1252"), {"encoding": "utf-8"}, typed={"encoding": "cp1252"}),
]
