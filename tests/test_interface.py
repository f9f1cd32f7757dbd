"""The public interface, which programs written against any release rely on.

fixtures/interface.txt lists it. A line may be added, and never changed or removed.
"""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import asrcov
import asrcov.scoring
from asrcov.cli import parser
from asrcov.pipeline import settings as configuration
from asrcov.pipeline.choices import GROUPS, choice_node, groups
from asrcov.sweep.grid_file import experiment_names
from tests.sweep.composing import configure

ROOT = Path(__file__).parents[1]
PUBLIC = {"asrcov": asrcov, "asrcov.scoring": asrcov.scoring}
NEEDS = {"ola": {"mapping": "svm2"}, "vts": {"recipe": "mono"}}
NEEDED_KEYS = {"custom": {"train": "somewhere"}}
INTERNAL = re.compile(
    r"asrcov\.(Recognizer(\(|\.model)|(Stats|FullGaussians)\(|\w+\.invariants|Mapping\.stages"
    r"|Adaptation\.check_|Frontend\.(warped_|mean_cepstrum|features|cepstra|read|pieces|width)"
    r"|Frontend\.(frames_per_second|stored_rate|largest_value|suits_vtln|needs_training)"
    r"|Frontend\.(for_corpus|fitted_to|modelled_width|first_projection|frame_levels|checked_audio)"
    r"|Frontend\.audio_|Source\.of_features|FeatureArray\.(name|shape|read)"
    r"|Stats\.(layout|of|expected)\b|FullGaussians\.packed|\w*Gaussians\.coordinates)"
)
"""Constructors and members that deal in internal classes or layouts."""


def parameters(name, function):
    """Yield a line for each parameter, with its place if it may be given by position."""
    named = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(named):
        by_position = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        optional = parameter.default is not parameter.empty
        yield f"{name}({f'{place}: ' * by_position}{parameter.name}{'=' * optional})"


def python_names():
    for package, module in PUBLIC.items():
        for name in module.__all__:
            yield (full := f"{package}.{name}")
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield from parameters(full, value)
            elif inspect.isclass(value):
                yield from members(full, value)


def members(name, cls):
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(cls))
    if dataclasses.is_dataclass(cls) or name.endswith("Mixture"):
        yield from parameters(name, cls)
    for key in vars(cls):
        if not key.startswith("_"):
            yield f"{name}.{key}"
            if inspect.isroutine(value := getattr(cls, key)) and callable(value):
                yield from parameters(f"{name}.{key}", value)


def commands():
    (subcommands,) = (action for action in parser()._actions if action.choices)
    for name, command in subcommands.choices.items():
        for action in command._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                if action.dest != "help":
                    yield from (f"asrcov {name} {flag} {v}".strip() for v in action.choices or [""])


def keys():
    for key, value in configure([]).resolved.items():
        if key not in GROUPS:
            nested = isinstance(value, dict)
            yield from (f"{key}.{inner}" for inner in value) if nested else [key]
    for group, names in groups().items():
        for name in names:
            needs = {"criterion": "mpe"} if group == "optimizer" else NEEDS.get(name, {})
            nodes = {key: choice_node(key, chosen) for key, chosen in needs.items()}
            nodes[group] = choice_node(group, name) | NEEDED_KEYS.get(name, {})
            own = configuration.configure(nodes).resolved[group].keys() - {"name"}
            yield f"{group}={name}"
            yield from (f"{group}={name} {group}.{key}" for key in own)
    yield from (f"+experiment={name}" for name in experiment_names())


def interface():
    lines = {*python_names(), *commands(), *(f"asrcov run {key}" for key in keys())}
    return {line for line in lines if not INTERNAL.match(line)}


def test_the_interface_is_the_one_that_was_promised():
    promised = set((ROOT / "tests" / "fixtures" / "interface.txt").read_text().splitlines())
    present = interface()
    assert not sorted(promised - present), "These were promised, and must keep working."
    assert not sorted(present - promised), "If these are meant to last, add them to the list."


def test_the_manual_imports_only_public_names():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py")):
        for module, names in re.findall(r"from (asrcov\S*) import (.+)", page.read_text("utf-8")):
            assert module in PUBLIC, page
            assert set(names.split(", ")) <= set(PUBLIC[module].__all__), page


def test_public_names_cost_nothing_until_used():
    code = "import asrcov.cli, sys; sys.exit(bool({'numpy', 'hydra'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_only_the_public_part_of_hydra_is_used():
    sources = (ROOT / "asrcov").rglob("*.py")
    assert not [path for path in sources if "hydra._internal" in path.read_text("utf-8")]
