"""The columns of ERP systems and of other schedulers. The rows are made up."""

import datetime as dt

import pytest

from shopfleet.reading import ReadOptions, read_book
from shopfleet_shared.errors import InputError

ODOO_ORDERS = """Reference,Product,Quantity To Produce,Deadline,Expected Duration,Real Duration,State
A,Table,5,2027-03-15,330,0,Confirmed
B,Chair,2,,240,95,Done"""
ODOO_STEPS = """Work Order,Manufacturing Order,Work Center,Cost per hour,Expected Duration,Status,Deadline
Cutting,A,Saw,80,90,To Do,2027-03-15
Assembly,A,Line,35,240,Ready,2027-03-15"""
ODOO_TECHNICAL = """name,production_id,workcenter_id,duration_expected,duration,state,date_deadline
Cutting,A,Saw,90,12,ready,2027-03-15
Assembly,A,Line,240,0,pending,2027-03-15"""
ODOO_NESTED = """Reference,Deadline,Work Orders/Work Order,Work Orders/Work Center,Work Orders/Expected Duration
A,2027-03-15,Cutting,Saw,90
,,Assembly,Line,240"""
ERPNEXT = """ID,Status,Expected Delivery Date,Workstation (Operations),Time (Operations),Sequence ID (Operations)
A,Not Started,2027-03-15,Saw,90,1
,,,Line,240,2
B,Completed,2027-03-15,Saw,90,1"""
SAP = """Order,Activity,Work center,Basic finish date,Processing time (BEAZE),System Status,Unit (=BEAZE)
A,0010,Saw,15.03.2027,90,REL PRT,MIN
A,0020,Line,15.03.2027,4,REL,H
B,0010,Saw,15.03.2027,1,TECO CNF,H"""
SAP_TECHNICAL = """AUFNR;VORNR;ARBPL;GLTRP;MGVRG;BMSCH;VGW01;VGW02;VGE01;VGE02
A;0010;Saw;20270315;50;10;0,5;12;H;MIN
A;0020;Line;20270315;50;1;60;3,6;MIN;MIN"""
SAP_VALUES = ReadOptions(per_piece=True, columns={"hours": "VGW02", "setup_hours": "VGW01"})
MINUTES = ReadOptions(unit="minutes")


def routes(book):
    return [
        (it.id, [(option.machine, option.expected_hours) for op in it.operations for option in op.options])
        for it in book.orders
    ]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (ODOO_STEPS, MINUTES),
        (ODOO_TECHNICAL, MINUTES),
        (ODOO_NESTED, MINUTES),
        (ERPNEXT, MINUTES),
        (SAP, ReadOptions()),
        (SAP_TECHNICAL, SAP_VALUES),
    ],
)
def test_the_steps_of_each_system(write, content, options):
    book = read_book(write(content), options)
    assert routes(book) == [("A", [("Saw", 1.5), ("Line", 4)])]
    assert [(it.due, it.weight) for it in book.orders] == [(dt.date(2027, 3, 15), 1)]


@pytest.mark.parametrize("content", [ODOO_ORDERS, ODOO_STEPS, ODOO_TECHNICAL, ODOO_NESTED, ERPNEXT])
def test_minutes_that_a_system_does_not_name_draw_the_first_warning(write, content):
    assert "pass --unit minutes" in str(read_book(write(content), ReadOptions()).warnings[0])


def test_saps_standard_value_is_only_suggested(write):
    with pytest.raises(InputError, match="pass --column hours='VGW02'"):
        read_book(write(SAP_TECHNICAL), ReadOptions())


@pytest.mark.parametrize(
    "header", ["Name,Type,Item,Duration,Duration Per Unit", "name,type,item,duration,duration_per"]
)
def test_frepples_sales_orders_join_its_operations(write, header):
    orders = write("Name,Item,Status,Quantity,Due,Delivery Date\nA,table,open,5,2027-03-15,2027-03-19")
    operations = write(f"{header}\nMake table,time_per,table,00:30:00,00:18:00", "operations.csv")
    (order,) = read_book(orders, ReadOptions(routings=str(operations))).orders
    assert (order.id, order.max_hours, order.due) == ("A", 2, dt.date(2027, 3, 15))


def test_a_bare_figure_among_clock_times_draws_a_warning(write):
    assert "not as days" in read_book(write("id,Duration\nA,00:30:00\nB,3.25"), ReadOptions()).warnings[0].text


@pytest.mark.parametrize(
    "content",
    [
        "job,eligible_machine_ids,hours\nA,m1;m2,2|3",
        'job,Capable machines,hours\nA,"m1, m2",m2:3;m1:2',
        "job,allowed_stations,hours\nA,\"['m1', 'm2']\",2|3",
    ],
)
def test_a_list_of_machines_is_a_choice_if_its_header_says_so(write, content):
    book = read_book(write(content), ReadOptions())
    assert (routes(book), len(book.orders[0].operations)) == ([("A", [("m1", 2), ("m2", 3)])], 1)


def test_rows_with_one_step_are_a_choice_or_all_needed(write):
    path = write("job,step,machine,hours,setup time\nA,1,m1,1,1\nA,2,m3,4,\nA,1,m2,3,")
    with pytest.raises(InputError, match=r"--same-step either.*--same-step in-turn"):
        read_book(path, ReadOptions())
    for meaning, steps in (("either", 2), ("in-turn", 3)):
        book = read_book(path, ReadOptions(same_step=meaning))
        assert (routes(book), len(book.orders[0].operations)) == ([("A", [("m1", 2), ("m2", 3), ("m3", 4)])], steps)


@pytest.mark.parametrize(
    "content",
    [
        "Ticket_ID,horas_planejadas\nA,1.5",
        "NUM_OF,Qty,rate_units_per_hour\nA,30,20",
        "job,qty,setup_time_min,processing_time_min_per_unit\nA,5,30,12",
        "of_id,quantite,temps par piece (min)\nA,3,30",
        '{"machines": ["m"], "workOrders": [{"kind": "w", "data": {"workOrderNumber": "A", "durationMinutes": 90}}]}',
    ],
)
def test_other_programs_names(write, content):
    assert [(it.id, it.max_hours) for it in read_book(write(content), ReadOptions()).orders] == [("A", 1.5)]


def test_a_row_of_data_is_not_taken_for_an_unknown_header(write):
    with pytest.raises(InputError, match="Its columns are 'ODL', 'Stato lavori', 'Peso'"):
        read_book(write("ODL,Stato lavori,Peso\nA,Done,1.5"), ReadOptions())


def test_tables_are_joined_by_a_column_that_both_name(write):
    routings = write("bom,time_in_mins\nB-1,90", "routings.csv")
    (order,) = read_book(write("order,item,bom_no\nA,pump,B-1"), ReadOptions(routings=str(routings))).orders
    assert order.max_hours == 1.5


def test_routings_with_no_steps_may_be_a_table_of_choices(write):
    orders = write("id,product\nA,P")
    routings = str(write("product,machine,hours\nP,M1,2\nP,M2,3", "routings.csv"))
    (warning,) = read_book(orders, ReadOptions(routings=routings)).warnings
    assert "--same-step in-turn" in str(warning)
    book = read_book(orders, ReadOptions(routings=routings, same_step="in-turn"))
    assert (routes(book), book.warnings) == ([("A", [("M1", 2), ("M2", 3)])], [])


def test_a_cell_may_name_any_unit_that_a_header_may(write):
    (order,) = read_book(write("id,hours\nA,14 ore 30 minuti"), ReadOptions()).orders
    assert order.expected_hours == 14.5
    with pytest.raises(InputError, match="working days differ in length"):
        read_book(write("id,hours\nA,2 giorni 14 ore"), ReadOptions())
