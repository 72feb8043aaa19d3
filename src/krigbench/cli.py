"""The `krigbench` command."""

import typer

from krigbench.commands.compare import compare
from krigbench.commands.contract import test
from krigbench.commands.errors import PlainUsageErrors, plain_errors
from krigbench.commands.predict import predict
from krigbench.commands.run import PASS_ARGUMENTS, run
from krigbench.registry import method_names
from krigbench.reporting.reference import describe

app = typer.Typer(
    cls=PlainUsageErrors, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


@app.callback()
def main() -> None:
    """Kriging for large spatial data."""


@app.command()
def methods() -> None:
    """List the methods."""
    with plain_errors():
        width = max(map(len, method_names()))
        for name in method_names():
            typer.echo(f"{name:<{width}}  {describe(name)}")


app.command()(predict)
app.command()(compare)
app.command()(test)
app.command(context_settings=PASS_ARGUMENTS)(run)
