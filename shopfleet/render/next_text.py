"""The person and the tool of a machine's next work, worded alike in the terminal and on the floor screen."""

from shopfleet.queries.next_work import NextWork
from shopfleet.render.event_text import person_name


def staffing_text(answer: NextWork) -> str:
    """Say who does the work and with which tool, or which of them the machine waits for."""
    sentences = []
    if person := person_name(answer.operator, answer.member):
        sentences.append(f"It waits for {person}." if answer.waits_for == "operator" else f"Operator: {person}.")
    if answer.tool:
        sentences.append(
            f"It waits for the tool {answer.tool}." if answer.waits_for == "tool" else f"Tool: {answer.tool}."
        )
    return " ".join(sentences)
