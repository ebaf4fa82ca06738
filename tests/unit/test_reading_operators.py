"""Operators and their skills are read from a spreadsheet, as a list or as a matrix."""

import re

import pytest

from shopfleet.config import CompanyOptions, Setup
from shopfleet.config.shifts import parse_week
from tests.support.workbooks import ods, xlsx

SETTINGS = '[factories.a]\noperators_file = "crew.csv"\n'
SKILLS = {"Max": ("lathe", "mill"), "Ann": ("saw",)}
MATRIX = [["Skills of the crew"], ["Name / Skill", "lathe", "mill", "saw"], ["Max", 1, "x", 0], ["Ann", "", "-", "yes"]]


@pytest.fixture
def read(write):
    def read_crew(content, settings=SETTINGS):
        write(content, "crew.csv")
        setup = Setup(CompanyOptions(config=write(settings, "company.toml"), start="2027-03-15"), 1)
        return setup.company("replay").factories[0].operators, setup.warnings()

    return read_crew


@pytest.mark.parametrize(
    "content",
    [
        'operator,skills\nMax,"lathe, mill"\nAnn,saw',
        "Operators\n\nName,Skills\nMax,lathe;mill\nAnn,saw",
        "Person;Machines\nMax;lathe|mill\nAnn;saw;",
        "Name,Skill 1,Skill 2\nMax,lathe,mill\nAnn,saw,",
        "Employee\tSkill\tLevel\nMax\tlathe\t1\nAnn\tsaw\t1\nMax\tmill\t1\nAnn\tmill\t0",
        "Name,lathe,mill,saw,drill\nMax,x,YES,no,\nAnn,0,-,1,\nTotal,1,1,1,0",
        "operator,skills,plant\nMax,lathe|mill,A\nAnn,saw,a",
        xlsx({"Notes": [["Ask the foreman"]], "Crew": MATRIX}),
        ods({"Crew": MATRIX}),
    ],
    ids=lambda content: content[:14] if isinstance(content, str) else "workbook",
)
def test_a_list_and_a_matrix_give_the_same_operators(read, content):
    operators, warnings = read(content)
    assert ({name: it.skills for name, it in operators.items()}, warnings) == (SKILLS, [])


def test_a_row_gives_the_count_and_the_hours_and_a_table_adds_a_date(read):
    content = "crew,skills,count,shift\nearly,all,3,06:00-14:00\nlate,saw,,mon-thu 12:00-20:00; fri=12:00-15:00"
    operators, _ = read(content, SETTINGS + '[factories.a.operators.early.hours]\n2027-03-16 = ""')
    early, late = operators.values()
    assert (early.count, early.skills, late.count) == (3, None, 1)
    assert early.week == parse_week([("mon-fri", "06:00-14:00")], [])
    assert late.week == parse_week([("mon-thu", "12:00-20:00"), ("fri", "12:00-15:00")], [])
    assert [(str(date), shifts) for date, shifts in early.dates] == [("2027-03-16", ())]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("skill,Max,Ann\nlathe,x,", "has no column of operators"),
        ("name,can do\nMax,lathe", "gives no skills"),
        ("name,lathe\nMax,x\nAnn,soon", "row 3, column lathe: 'soon' is neither yes nor no"),
        ("name,lathe\nMax,x\nMax,", "row 3, column name: 'Max' is repeated"),
        ("name,skills\nMax,lathe|mill\nMax,saw", "'Max' is repeated"),
        ("name,skill\nMax,lathe\nMAX,saw", "'MAX' is also written 'Max'"),
        ("name,skill\nMax,lathe\n,saw", "row 3, column name: the name is blank"),
        ("name,skills\nMax,lathe,mill", "row 2: it has more cells than the header"),
        ("name,skill,count\nMax,lathe,1\nMax,saw,2", "row 3, column count: it differs from an earlier row"),
        ("name,skill,count\nMax,lathe,1.5", "'1.5' is not a whole number"),
        ("name,skill,shift\nMax,lathe,early", "row 2: 'early' are not working hours"),
        ("name,skill,hours\nMax,lathe,40", "row 2: '40' is not a shift"),
        ("Name,Mon,Tue,Wed,lathe\nAnn,x,,x,x", "the columns 'Mon' and 'Wed' would be read as skills"),
        ("name,skill,factory\nMax,lathe,b", "lists no operator of a"),
        (xlsx({"Old": MATRIX, "New": MATRIX}), "may have operators on 'Old' and 'New'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "workbook",
)
def test_what_could_be_misread_is_refused(read, content, fault):
    with pytest.raises(ValueError, match=re.escape(fault)):
        read(content)


@pytest.mark.parametrize(
    ("content", "more", "warning"),
    [
        ("name,Saturday,lathe\nMax,x,x", "", "the column 'Saturday' is read as a skill"),
        ("name,FTE,lathe\nMax,1,x", "", "nothing is read from 'FTE'"),
        ("name,lathe\nMax,3", "", "every level from 1 up counts"),
        ("name,team,active,lathe\nMax,red,no,x", "", "nothing is read from 'team' and 'active'"),
        ("name,skill,factory\nMax,saw,a\nAnn,saw,b", "", "there is no factory 'b'"),
        ("name,lathe\nMax,x\nAnn,", "", "'Ann' has no skills"),
        ("name,lathe\nMax,x", "[factories.a.operators.max]", "If 'max' is 'Max', spell them alike"),
        ("name,lathe\nMax,x", SETTINGS.replace(".a", ".b"), "a and b each get the same operators"),
    ],
)
def test_what_may_not_be_meant_draws_a_warning(read, content, more, warning):
    assert [warning in it for it in read(content, SETTINGS + more)[1]] == [True]
