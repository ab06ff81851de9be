"""The command line, run in this process so that compiled code is shared between tests."""

from typer.testing import CliRunner

from jaxbio.cli.app import app


def jaxbio(*arguments):
    """The result has `exit_code`, `stdout` and `stderr`. An uncaught exception fails the test."""
    return CliRunner().invoke(app, [str(one) for one in arguments], catch_exceptions=False)
