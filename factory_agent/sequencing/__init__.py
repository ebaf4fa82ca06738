"""Sequencing one machine whose jobs have interval durations. docs/solver.md explains the method."""

from factory_agent.sequencing.policies import Permutation, permute
from factory_agent.sequencing.ratios import Job
from factory_agent.sequencing.warm_start import WarmStart

__all__ = ["Job", "Permutation", "WarmStart", "permute"]
