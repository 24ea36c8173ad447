"""The pages' templates, which escape all text."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from vdn_pipeline.base import words
from vdn_pipeline.report.page.blocks import Chart


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("web")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"zip": zip, "percent": words.percent}
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    return environment.get_template(name)
