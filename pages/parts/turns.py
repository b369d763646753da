"""Whose turn it is on the processor. There are no threads or clocks here: the pool has those.

Work waits in lanes, first come first served. It moves down a lane whenever it has used that lane's
allowance, so short work passes long work without anyone knowing beforehand which is which. Lanes
take turns in proportion to their shares, so none is starved.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Lane(NamedTuple):
    allowance: float  # processor seconds, counted from the start of the work
    share: float


LANES = (Lane(0.6, 32), Lane(0.6, 16), Lane(2.5, 8), Lane(10, 4), Lane(40, 2), Lane(math.inf, 1))
QUICK, ORDINARY, IDLE = 0, 1, len(LANES)  # where work joins; idle work has no share


@dataclass(eq=False)
class Entry:
    lane: int
    used: float = 0.0  # processor seconds since it last started


class Turns:
    def __init__(self) -> None:
        self._lanes: list[list[Entry]] = [[] for _ in range(IDLE + 1)]
        self._served = [0.0] * len(LANES)  # each lane's processor seconds over its share

    def add(self, entry: Entry) -> None:
        if entry.lane != IDLE and not self._lanes[entry.lane]:  # an empty lane saves nothing up
            self._served[entry.lane] = min((self._served[k] for k in self._busy()), default=0.0)
        self._lanes[entry.lane].append(entry)

    def remove(self, entry: Entry) -> None:
        self._lanes[entry.lane].remove(entry)

    def move(self, entry: Entry, lane: int) -> None:
        self.remove(entry)
        entry.lane = lane
        self.add(entry)

    def charge(self, entry: Entry, seconds: float) -> None:
        entry.used += seconds
        if entry.lane != IDLE:
            self._served[entry.lane] += seconds / LANES[entry.lane].share
            while entry.used > LANES[entry.lane].allowance:
                self.move(entry, entry.lane + 1)

    def order(self) -> list[Entry]:
        """The next to have a turn first. Idle work is left out while there is any other."""
        lanes = sorted(self._busy(), key=self._served.__getitem__) or [IDLE]
        return [entry for lane in lanes for entry in self._lanes[lane]]

    def ahead_of(self, entry: Entry) -> int:
        return sum(map(len, self._lanes[: entry.lane])) + self._lanes[entry.lane].index(entry)

    def spare(self) -> list[Entry]:
        """Work that may be made to start again later, whatever would lose least first.

        The first in each lane is not among it, so every lane makes progress.
        """
        behind = [entry for lane in self._lanes[:IDLE] for entry in lane[1:]]
        return self._lanes[IDLE] + sorted(behind, key=lambda entry: entry.used)

    def _busy(self) -> list[int]:
        return [lane for lane in range(IDLE) if self._lanes[lane]]
