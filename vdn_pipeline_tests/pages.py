"""The examples in the docs."""

import contextlib
import io
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from vdn_pipeline.cli import main
from vdn_pipeline_tests.project import two_scenarios

DOCS = Path(__file__).resolve().parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def follow(page, folder, *to_every_run):
    """Carries out a page's commands. Returns the folder that they end in, and what the last of each printed."""
    printed = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for step in re.findall(r"cat > (?s:.*?)\nEND\n|.+\n", "".join(blocks(page, "sh"))):
            program, *arguments = shlex.split(step)
            if program == "cd":
                patch.chdir(arguments[0])
            elif program == "vdn":
                with contextlib.redirect_stdout(io.StringIO()) as output:
                    assert main([*arguments, *(to_every_run if arguments[0] == "run" else ())]) == 0, step
                printed[arguments[0]] = output.getvalue()
                if arguments[0] == "init":
                    two_scenarios(Path(arguments[1]))
            else:
                subprocess.run(["sh", "-ec", step], check=True)
        return Path.cwd(), printed
