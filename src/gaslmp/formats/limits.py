"""How much a case may hold. Each limit is well above real use, and is checked before the work."""

from __future__ import annotations

from gaslmp.support.errors import CaseError, Problem

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_FILES = 50_000
MAX_NESTING = 32
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000
MAX_TEXT_CELLS = 12_000_000
"""Those of the longest series in long form. Unlike a workbook's, each becomes a string."""


def enforce(amount: float, limit: int, what: str, file: str) -> None:
    """Refuse `file` if it has more than `limit` of `what`, a plural such as "rows"."""
    if amount > limit:
        message = f"It has more than {limit:,} {what}, which is the most that gaslmp reads."
        raise CaseError(Problem(message, "Check that it is the right file, or split it.", file))
