"""Dagster's web server, reading the launchpad's settings as a settings file is read: 01 and NO stay text.

It also serves the results that runs link to.
"""

from collections.abc import Iterator
from typing import Any

import yaml
from dagster_shared.yaml_utils import load_run_config_yaml
from dagster_webserver.webserver import DagsterWebserver
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from vdn_pipeline.defs.links import PREFIX, linked_file

_TAG = "tag:yaml.org,2002:"
_SETTINGS = ({"resources"}, {"run"}, {"config"}, {"settings", "overrides", "studies"})


def load_run_config(yaml_str: str) -> Any:
    """A number or a flag among the settings is left as text unless it is spelt the plain way. The case types it."""
    if (root := yaml.compose(yaml_str, yaml.SafeLoader)) is None:
        return load_run_config_yaml(yaml_str)
    nodes = [root]
    for names in _SETTINGS:
        pairs = [pair for node in nodes if isinstance(node, yaml.MappingNode) for pair in node.value]
        nodes = [value for key, value in pairs if str(key.value) in names]
    for scalar, is_key in _scalars(nodes):
        if scalar.tag.removeprefix(_TAG) in ("int", "float", "bool") and (is_key or not _is_plain(scalar.value)):
            scalar.tag = f"{_TAG}str"
    return load_run_config_yaml(yaml.serialize(root, Dumper=yaml.SafeDumper))


def _is_plain(text: str) -> bool:
    """Whether the value that YAML makes of this gives the text back."""
    for kind in (int, float):
        try:
            return str(kind(text)) == text
        except ValueError:
            continue
    return text in ("true", "false")


def _scalars(nodes: list[yaml.Node]) -> Iterator[tuple[yaml.Node, bool]]:
    """Each scalar under these nodes, and whether it is a key."""
    waiting, seen = [(node, False) for node in nodes], set()
    while waiting:
        node, is_key = waiting.pop()
        if isinstance(node, yaml.ScalarNode):
            yield node, is_key
        elif id(node) not in seen:  # an alias may lead back to it
            seen.add(id(node))
            for item in node.value:
                waiting += [(item[0], True), (item[1], False)] if isinstance(item, tuple) else [(item, False)]


def _serve_results() -> None:
    def routes(server: Any, original: Any = DagsterWebserver.build_routes) -> list[Any]:
        def result(request: Request) -> Response:
            path = linked_file(server._process_context.instance, **request.path_params)
            if path is None:
                return PlainTextResponse("No run has published this file. Materialize all, then try again.", 404)
            policy = "sandbox allow-scripts allow-downloads allow-modals"  # the page has no access to Dagster
            return FileResponse(path, headers={"Cache-Control": "no-store", "Content-Security-Policy": policy})

        return [Route(PREFIX + "/{folder}/{name:path}", result), *original(server)]

    DagsterWebserver.build_routes = routes  # type: ignore[method-assign]


if __name__ == "__main__":
    from dagster_graphql.schema import runs
    from dagster_webserver.cli import main

    runs.load_run_config_yaml = load_run_config  # Dagster has no setting for this
    _serve_results()
    main()
