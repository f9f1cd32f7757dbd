"""Numbers of bytes, as users write them."""

import re


def parse_size(text: str) -> float | None:
    """Return the bytes in a size such as 500M or 1.5GB, or None if it is not one."""
    if not (match := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([KMGT]?)B?", text.strip().upper())):
        return None
    return float(match[1]) * 1000.0 ** ("", "K", "M", "G", "T").index(match[2])
