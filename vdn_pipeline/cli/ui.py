"""`vdn ui`."""

import argparse
import os
import sys
from typing import Any

from vdn_pipeline.base.errors import InputError, VdnError
from vdn_pipeline.cli.arguments import IN_FORCE, add_case_arguments, request_in_force

HOST = "127.0.0.1"
LOCATION = "vdn_pipeline.defs.definitions"
SENSOR, SCHEDULE = "input_files_changed", "weekly_replan"


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "ui",
        help="open the asset graph in Dagster",
        description="Serve Dagster's UI on this machine only, with its daemon, until Ctrl-C. Its history is kept in "
        "the output folder, or in $DAGSTER_HOME if that is set. Telemetry is off.",
    )
    add_case_arguments(parser, IN_FORCE)
    parser.add_argument("--port", type=int, default=3000, help="port on localhost (default: %(default)s)")
    parser.add_argument("--no-watch", action="store_true", help="start with the sensor on the input files off")
    parser.add_argument("--weekly", action="store_true", help="start with the weekly fetch and replan on")
    parser.set_defaults(handler=_ui)


def _ui(args: argparse.Namespace) -> int:
    import json

    from vdn_pipeline.defs.home import prepare_home, settle_switches
    from vdn_pipeline.defs.server import UI_PROCESS
    from vdn_pipeline.pipeline.folder import RunFolder
    from vdn_pipeline.pipeline.history.records import History

    folder = RunFolder(args.out)
    current = History(folder).current()
    request = request_in_force(args).standing()
    name = request.load().name
    folder.refuse_foreign_results()
    _check_port(args.port)
    home = prepare_home(folder)
    switches = settle_switches(
        home, LOCATION, {SENSOR: False if args.no_watch else None, SCHEDULE: args.weekly or None}
    )
    environment = {
        "DAGSTER_HOME": str(home),
        "VDN_CASE": request.case,
        "VDN_OUT": str(request.out),
        "VDN_SETTINGS": json.dumps(request.settings),
        "VDN_BENEATH": json.dumps(request.beneath),
        "VDN_AFTER_RUN": str(current.number if current else 0),
        UI_PROCESS: str(os.getpid()),
        "VDN_WATCH": str(int(not args.no_watch)),
        "VDN_WEEKLY": str(int(args.weekly)),
    }
    print(f"{name}, with results in {request.out}")
    for switch, is_on in switches.items():
        print(f"{switch} is {'on' if is_on else 'off'}, as it was last switched under Automation.")
    print(f"Open http://{HOST}:{args.port}/asset-groups in a few seconds. Ctrl-C stops it.", flush=True)
    return _serve(args.port, environment)


def _serve(port: int, environment: dict[str, str]) -> int:
    """The server has a session of its own, so that it is told once to stop, and can do so in order."""
    import subprocess

    command = [sys.executable, "-m", "vdn_pipeline.defs.server", "dev", "--log-level", "error"]
    command += ["--module-name", LOCATION, "--host", HOST, "--port", str(port)]
    server = subprocess.Popen(command, env=os.environ | environment, start_new_session=True)
    try:
        server.wait()
    except KeyboardInterrupt:
        print("Stopping.", flush=True)
        if sys.platform != "win32":  # there it has had the Ctrl-C too, and `terminate` would orphan its children
            server.terminate()
        server.wait()
        return 0
    raise VdnError("Dagster's server stopped by itself. Its reason, if it gave one, is above.")


def _check_port(port: int) -> None:
    import socket

    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(f"Port {port} cannot be used ({reason}). Choose another with --port.") from None
