"""Numbers as the report writes them."""

import numpy as np

MISSING = "–"


def significant(value: float, digits: int = 3) -> str:
    """Without an exponent, from 0.0001 to a million."""
    return _true_minus(f"{float(f'{value:.{digits}g}'):g}")


def fixed(value: float | None, decimals: int = 1) -> str:
    return MISSING if value is None else _true_minus(f"{value:z.{decimals}f}")


def fixed_digits(value: float, digits: int = 3) -> str:
    """With its trailing zeros, so that a column lines up."""
    return fixed(value, max(digits - 1 - int(np.floor(np.log10(abs(value) or 1))), 0))


def celsius(value: float) -> str:
    return f"{significant(round(value, 1) + 0.0, 4)} °C"


def percent(share: float) -> str:
    return f"{significant(100 * share, 4)} %"


def span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def with_prefix(value: float, unit: str) -> str:
    """Such as 1.42 mHz or 38 µs."""
    power = int(np.clip(np.log10(float(f"{value:.3g}")) // 3, -2, 0 if unit == "s" else 2))
    return f"{significant(value / 1e3**power)} {('µ', 'm', '', 'k', 'M')[power + 2]}{unit}"


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def _true_minus(text: str) -> str:
    return f"−{text[1:]}" if text.startswith("-") else text
