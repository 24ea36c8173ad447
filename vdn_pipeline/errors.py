"""Errors that a user can act on. The command line prints them without a traceback and exits with their code."""


class VdnError(Exception):
    """Something went wrong that the message explains in full."""

    exit_code = 1


class InputError(VdnError):
    """Bad input. Each problem names the file, the place and the cure."""

    exit_code = 2

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NoPlanError(VdnError):
    """The instance is well formed, but no plan that meets its rules was found."""

    exit_code = 3


class SolverError(VdnError):
    """A solver or its process failed, or gave a plan that the replay refused."""

    exit_code = 4
