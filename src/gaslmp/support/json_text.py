"""JSON with one row a line, so that a file can be read, edited and compared."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any


def to_json(value: Any, in_ascii: bool = True) -> str:
    """Strict JSON, which ends with a new line."""
    return _laid_out(value, json.JSONEncoder(allow_nan=False, ensure_ascii=in_ascii).encode) + "\n"


def _laid_out(value: Any, encode: Callable[[Any], str], indent: str = "") -> str:
    inner = f"{indent}  "
    if isinstance(value, dict) and any(isinstance(item, list) for item in value.values()):
        lines = [f"{encode(key)}: {_laid_out(item, encode, inner)}" for key, item in value.items()]
        opening, closing = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | str):
        lines = list(map(encode, value))
        opening, closing = "[]"
    else:
        return encode(value)
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"
