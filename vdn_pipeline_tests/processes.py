"""Commands in processes of their own, to signal, kill or starve."""

import multiprocessing
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from vdn_pipeline.cli import main

VDN = [sys.executable, "-m", "vdn_pipeline.cli"]
LOADED = ["vdn_pipeline.solver.loaded", "vdn_pipeline.cli.execute", "vdn_pipeline.report.page.write"]


def copying():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LOADED)
    return context


class Copy(psutil.Process):
    """A copy of a process that has done the imports, which are most of a short run."""

    def __init__(self, function, *arguments):
        context = copying()
        ours, theirs = context.Pipe(duplex=False)
        with ours, theirs:
            self._process = context.Process(target=_call, args=(theirs, function, arguments))
            self._process.start()
            self.stderr = open(os.dup(ours.fileno()), encoding="utf-8")  # noqa: SIM115
        super().__init__(self._process.pid)

    def poll(self):
        return self._process.exitcode

    def wait(self):
        self._process.join()
        return self.poll()


def _call(errors, function, arguments):
    os.setsid()
    with errors:
        os.dup2(errors.fileno(), 2)
    sys.stdout = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    sys.stderr = open(2, "w", buffering=1, encoding="utf-8", closefd=False)  # noqa: SIM115
    raise SystemExit(function(*arguments))


@contextmanager
def copied(function, *arguments):
    """In a group of its own, as a shell starts it. Whatever is left of it is killed afterwards."""
    process = Copy(function, *arguments)
    with process.stderr, _ended(process):
        yield process
    process.wait()


def main_with_files_up_to(size, command):
    import resource  # which Windows lacks

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    return main(command)


@contextmanager
def started(command, **options):
    """The same for a program."""
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    process = psutil.Popen(list(map(str, command)), text=True, start_new_session=True, **pipes | options)
    with process, _ended(process):
        yield process


@contextmanager
def _ended(process):
    try:
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            for left in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    left.kill()


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
