"""Which samples of a stream have arrived, in memory that grows only with the gaps."""

from bisect import bisect_right


class Ledger:
    def __init__(self, first: int) -> None:
        self.first = first
        self.last = first - 1
        self.count = 0
        self.gaps: list[range] = []

    @property
    def lost(self) -> int:
        return self.last - self.first + 1 - self.count

    def absent(self, span: range) -> list[range]:
        parts = [range(span.start, self.first), *self.gaps, range(self.last + 1, span.stop)]
        return list(filter(None, (range(max(part.start, span.start), min(part.stop, span.stop)) for part in parts)))

    def add(self, seq: int) -> bool:
        """Says whether the sample is new."""
        if seq > self.last:
            if seq > self.last + 1:
                self.gaps.append(range(self.last + 1, seq))
            self.last = seq
        elif seq < self.first:
            if seq < self.first - 1:
                self.gaps.insert(0, range(seq + 1, self.first))
            self.first = seq
        else:
            index = bisect_right(self.gaps, seq, key=lambda gap: gap.start) - 1
            if index < 0 or seq not in self.gaps[index]:
                return False
            gap = self.gaps[index]
            self.gaps[index : index + 1] = filter(None, [range(gap.start, seq), range(seq + 1, gap.stop)])
        self.count += 1
        return True
