"""Sequencing one machine whose jobs have interval durations. docs/solver.md explains the method."""

from factory_agent.sequencing.policies import Permutation, WarmStart, permute
from factory_agent.sequencing.ratios import Job

__all__ = ["Job", "Permutation", "WarmStart", "permute"]
