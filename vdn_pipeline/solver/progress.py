"""Progress lines: the time, the phase, the best value and the bound."""

import time
from collections.abc import Callable

Progress = Callable[[str], None] | None


class Reporter:
    def __init__(self, progress: Progress, began: float | None = None) -> None:
        self.progress, self.began = progress, time.time() if began is None else began

    def __call__(self, phase: str, value: float | None = None, bound: float | None = None) -> None:
        if self.progress is None:
            return
        figures = [f"{name} {_figure(x)}" for name, x in (("best", value), ("bound", bound)) if x is not None]
        if value and bound is not None:
            figures.append(f"gap {max(1 - bound / value, 0):.2%}")
        self.progress(f"{time.time() - self.began:6.1f} s  {phase}{': ' if figures else ''}{', '.join(figures)}")


def _figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1e5 else f"{number:,.6g}"
