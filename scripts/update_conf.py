"""Write each class's keys, defaults and docstrings into its file under conf/.

    python -m scripts.update_conf

What stands above the marker in a file is written by hand, and a key there keeps its value.
"""

import ast
import dataclasses
import inspect
import pkgutil
import textwrap
from itertools import pairwise
from pathlib import Path

import yaml

from asrcov.pipeline.choices import GROUPS, NESTED
from asrcov.pipeline.settings import Settings

CONF = Path(__file__).parents[1] / "conf"
MARKER = "\n# The defaults, written from the class by scripts/update_conf.py.\n"


def expected_files():
    """Return the text that each file should have."""
    texts = {}
    for path in sorted(path for group in GROUPS for path in CONF.glob(f"{group}/*.yaml")):
        head = path.read_text("utf-8").partition(MARKER)[0]
        own = yaml.safe_load(head)
        lines = keys(pkgutil.resolve_name(own["_target_"]), own) if "_target_" in own else ""
        texts[path] = head + (MARKER + lines if lines else "")
    path = CONF / "asrcov.yaml"
    text = path.read_text("utf-8").partition(MARKER)[0] + MARKER
    text += keys(Settings, [*GROUPS, *NESTED])
    for name, target in NESTED.items():
        lines = f"_target_: {target}\n" + keys(pkgutil.resolve_name(target), [])
        text += f"\n{name}:\n" + textwrap.indent(lines, "  ")
    return texts | {path: text}


def keys(cls, skipped):
    notes, lines = docstrings(cls), []
    for name, parameter in inspect.signature(cls).parameters.items():
        if name not in skipped:
            value = "???" if parameter.default is parameter.empty else parameter.default
            lines += [f"# {line}" for line in textwrap.wrap(notes.get(name, ""), 96)]
            flow = yaml.safe_dump([value], default_flow_style=True, width=1000)
            lines.append(f"{name}: {flow.strip()[1:-1]}")
    return "".join(f"{line}\n" for line in lines)


def docstrings(cls):
    """Return the text that follows each field of a dataclass."""
    notes = {}
    for base in filter(dataclasses.is_dataclass, reversed(cls.__mro__)):
        for field, following in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr):
                notes[field.target.id] = " ".join(following.value.value.split())
    return notes


if __name__ == "__main__":
    for file, content in expected_files().items():
        file.write_text(content, "utf-8")
