"""A baseline: the paper's plain DP, which branches on every subset of the non-fixed jobs that could stay in a block.

It decomposes the backlog, walks the blocks best-first by penalty, merges equal states, and orders each block in about
linear time, as the paper's does.
"""

import heapq
import math
import time
from collections.abc import Iterator, Sequence
from itertools import combinations, count, permutations

from shopfleet_agent.planning.efficient import IntervalJob
from shopfleet_agent.planning.efficient.blocks import Kinds, parts
from shopfleet_agent.planning.efficient.ratios import Ratios, ratios_of
from shopfleet_shared.domain.choices import Measure

NOBODY = -1


def plain_dp(jobs: Sequence[IntervalJob], measure: Measure, deadline: float = math.inf) -> float:
    """The largest perimeter. Raises TimeoutError once `time.perf_counter` passes the deadline."""
    ratios = ratios_of(jobs, measure)
    return sum(_Part(ratios.take(part)).solve(deadline) for part in parts(ratios))


class _Part:
    def __init__(self, jobs: Ratios) -> None:
        kinds = Kinds.of(jobs)
        self.blocks, self.first, self.last = kinds.blocks, kinds.first[kinds.of_job], kinds.last[kinds.of_job].tolist()
        # The extra entry is NOBODY, who comes before the first job.
        self.a, self.b, self.rate = [*jobs.a.tolist(), 0.0], [*jobs.b.tolist(), 0.0], [*jobs.gain_rate.tolist(), 0.0]
        whole = (jobs.b - jobs.a) * jobs.gain_rate
        members = [(self.first <= block) & (kinds.last[kinds.of_job] >= block) for block in range(self.blocks)]
        self.most = [sum(sorted(whole[inside])[-2:]) for inside in members]  # only a block's two ends own segments

    def gain(self, job: int, low: float, high: float) -> float:
        return self.rate[job] * max(min(self.b[job], high) - max(self.a[job], low), 0.0)

    def solve(self, deadline: float) -> float:
        """A state is the block, the non-fixed jobs passed on to it, the last job placed and its neighbour's b."""
        turn, best = count(), {}
        heap = [(0.0, next(turn), 0.0, (0, frozenset(), NOBODY, 0.0))]
        while True:
            _, _, perimeter, state = heapq.heappop(heap)
            if state is None:
                return perimeter
            if perimeter < best.get(state, 0.0):
                continue
            block, passed, previous, low = state
            here = sorted(passed.union((self.first == block).nonzero()[0].tolist()))
            staying, free = [j for j in here if self.last[j] == block], [j for j in here if self.last[j] > block]
            final = block == self.blocks - 1
            for size in range(len(free) + 1):
                for subset in combinations(free, size):
                    if time.perf_counter() > deadline:
                        raise TimeoutError
                    onward = frozenset(free).difference(subset)
                    for gained, last, last_low in self.orders([*staying, *subset], previous, low):
                        total = perimeter + gained + (self.gain(last, last_low, math.inf) if final else 0.0)
                        child = None if final else (block + 1, onward, last, max(last_low, self.a[last]))
                        if total > best.get(child, -1.0):
                            best[child] = total
                            open_share = 0.0 if final else self.gain(last, last_low, math.inf)
                            penalty = sum(self.most[: block + 1]) - total - open_share
                            heapq.heappush(heap, (penalty, next(turn), total, child))

    def orders(self, jobs: list[int], previous: int, low: float) -> Iterator[tuple[float, int, float]]:
        """For each last job of a block: the best gain up to it, and its neighbour's b."""
        a, b = self.a, self.b
        if len(jobs) < 4:
            for order in permutations(jobs):
                gained, job, job_low = 0.0, previous, low
                for following in order:
                    gained, job, job_low = gained + self.gain(job, job_low, a[following]), following, b[job]
                yield gained, job, job_low
            return
        seconds, earliest = heapq.nlargest(4, jobs, key=a.__getitem__), heapq.nsmallest(4, jobs, key=b.__getitem__)
        heads = [
            (self.gain(previous, low, a[first]) + self.gain(first, b[previous], a[second]), first, second)
            for first in jobs
            for second in seconds
            if first != second
        ]
        heads.sort(reverse=True)
        for last in jobs:
            record = -1.0
            for before in (job for job in earliest if job != last):
                gained = next(head[0] for head in heads if last not in head[1:] and before not in head[1:])
                if gained > record:
                    record = gained
                    yield gained, last, b[before]
