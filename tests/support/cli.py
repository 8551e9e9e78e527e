from typer.testing import CliRunner

from toggleframe.cli.app import app


def run_cli(*arguments, stdin=None):
    """Run a command in this process. The result has exit_code, stdout and stderr."""
    return CliRunner().invoke(app, [str(a) for a in arguments], input=stdin, catch_exceptions=False)
