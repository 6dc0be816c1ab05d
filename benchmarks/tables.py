"""Printing Markdown tables."""

from collections.abc import Iterable


def row(cells: Iterable[object]) -> None:
    """Print one row, with two decimals for each number that has any."""
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def table(*header: str) -> None:
    """Start a table."""
    print()
    row(header)
    print("|---" * len(header) + "|")
