"""One line of the benchmarks' table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    work: str
    ours: float
    peer: float | None
    unit: str
    target: str
    holds: bool

    def __str__(self) -> str:
        peer = "" if self.peer is None else f"{self.peer:.4g}"
        verdict = "" if self.holds else "  SHORT"
        return f"{self.work:56}{self.ours:9.4g}{peer:>9}  {self.unit:12}{self.target}{verdict}"
