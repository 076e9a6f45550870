"""Estimates as text, with as many digits as their intervals justify."""

import math
from typing import Any

_PERCENT = "\N{NO-BREAK SPACE}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(fraction: float) -> str:
    """A fraction just short of 0 or 1 is not rounded to it."""
    edge = min(abs(fraction), abs(1 - fraction))
    if fraction > 0.5 and 0 < edge < 1e-6:
        return f"nearly 100{_PERCENT}"
    decimals = max(1, -1 - math.floor(math.log10(edge))) if edge > 1e-12 else 0
    return f"{100 * fraction:.{decimals}f}{_PERCENT}"


def estimate(row: Any, field: str, *, is_fraction: bool = False) -> tuple[str, str]:
    """The value, and its interval if it has one."""
    value = float(row[field])
    if math.isnan(value):
        return "unknown", ""
    if f"{field}_low" not in row:
        return f"{value:.3g}", ""
    low, high = float(row[f"{field}_low"]), float(row[f"{field}_high"])
    is_safety = field != "proven_optimal" or row["mean_cost_low"] == row["mean_cost_high"]
    if is_fraction and row.get("certain") and (is_safety or row["sequences"] == 1):
        return percent(value), ""
    if is_fraction:
        return percent(value), f"{percent(low).removesuffix(_PERCENT)} to {percent(high)}"
    if not high - low > 1e-7 * abs(value):
        return f"{value:.6g}", ""
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    return f"{value:.{decimals}f}", f"{low:.{decimals}f} to {high:.{decimals}f}"


def in_words(row: Any, field: str, *, is_fraction: bool = False) -> str:
    value, interval = estimate(row, field, is_fraction=is_fraction)
    return f"{value} ({interval})" if interval else value
