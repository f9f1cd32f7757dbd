"""HTML from the templates, in which all text is escaped."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from asrcov.report.document import Heading, Table, text_of


def fill_template(name: str, **values: object) -> str:
    return _environment().get_template(f"{name}.html.jinja").render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("asrcov.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text_of"] = text_of
    environment.tests["heading"] = lambda block: isinstance(block, Heading)
    environment.tests["table"] = lambda block: isinstance(block, Table)
    return environment
