"""Choosing a factory for each order of a batch."""

from coordinator.assignment.problem import Assignment, Batch, Candidate
from coordinator.assignment.single_machine import assign_single_machine
from shared.orders import LINE

__all__ = ["Assignment", "Batch", "Candidate", "assign"]


def assign(batch: Batch) -> Assignment:
    return assign_single_machine(batch, LINE)
