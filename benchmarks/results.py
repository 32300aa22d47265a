"""Results beside their targets, as a Markdown table."""

import math
from typing import NamedTuple


class Result(NamedTuple):
    what: str
    value: float
    unit: str
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self) -> bool:
        """NaN, which stands for a timing lost in noise, misses too."""
        if self.at_least is not None:
            return not self.value >= self.at_least
        return self.at_most is not None and not self.value <= self.at_most

    def cells(self) -> list[str]:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        target = "".join(f"{words} {limit:g}{self.unit}" for words, limit in limits if limit is not None)
        decimals = {"x": 2, " s": 1}.get(self.unit, 0) if self.value < 10 else 0
        value = f"{self.value:.{decimals}f}{self.unit}"
        return [
            self.what,
            target,
            "lost in noise" if math.isnan(self.value) else value + " (missed)" * self.missed,
            self.detail,
        ]


def markdown(results: list[Result]) -> str:
    rows = [["What", "Target", "Result", "From"], ["---"] * 4, *(result.cells() for result in results)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
