"""YAML read as plain text, by a reader that says what it expects and names the line if wrong."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from asrcov.base.errors import InputError, listing
from asrcov.base.text import read_lines


@dataclass(frozen=True)
class Node:
    """A value of a file. An absent one reads as empty text, an empty list or an empty mapping."""

    path: Path
    line: int
    value: Any = ""
    """Text, a list of PyYAML's nodes, or a list of pairs of them."""
    kind: str = "scalar"

    def error(self, problem: str) -> InputError:
        return InputError.at(self.path, self.line, problem)

    def text(self) -> str:
        if self.kind != "scalar":
            raise self.error("this should be text. Put it in quotes if it has brackets or colons.")
        return str(self.value).strip()

    def words(self) -> tuple[str, ...]:
        return tuple(word for item in self.items() for word in item.text().split())

    def number(self, unit: str = "") -> float:
        try:
            number = float(self.text().removesuffix(unit))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise self.error(f'"{self.text()}" will not do. Give a number, 0 or more.')
        return number

    def choice(self, choices: Collection[str]) -> str:
        if self.text() not in choices:
            known = listing(choices, most=len(choices)) or "nothing here"
            raise self.error(f'"{self.text()}" is unknown. Use one of: {known}.')
        return self.text()

    def items(self) -> list["Node"]:
        """Return a list's items. A lone value is a list of one."""
        if self.kind == "sequence":
            return [_wrap(self.path, item) for item in self.value]
        return [self] if self.value else []

    def fields(self, allowed: Collection[str] | None = None) -> dict[str, "Node"]:
        if self.value and self.kind != "mapping":
            raise self.error("this should be a mapping. Write lines of key: value.")
        fields = {}
        for raw_key, raw_value in self.value:
            key = _wrap(self.path, raw_key)
            name = key.text() if allowed is None else key.choice(allowed)
            if name in fields:
                raise key.error(f'"{name}" is given twice. Remove one.')
            fields[name] = _wrap(self.path, raw_value)
        return fields

    def record(self, required: Collection[str], optional: Collection[str]) -> dict[str, "Node"]:
        """Return all these fields, the absent optional ones being empty."""
        fields = self.fields([*required, *optional])
        if missing := [name for name in required if name not in fields or not fields[name].value]:
            raise self.error(f"there is no value for {listing(missing)}. Add one.")
        return dict.fromkeys(optional, Node(self.path, self.line)) | fields


def read_yaml(path: Path) -> Node:
    lines = dict(read_lines(path, verbatim=True))
    text = "\n".join(lines.get(number, "") for number in range(1, max(lines, default=0) + 1))
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "it cannot be parsed"
        problem = f"this is not YAML: {cause}. Check the indentation and the quotes."
        raise InputError.at(path, mark and mark.line + 1, problem) from None
    return _wrap(path, root) if root else Node(path, 1)


def _wrap(path: Path, node: Any) -> Node:
    return Node(path, node.start_mark.line + 1, node.value, node.id)
