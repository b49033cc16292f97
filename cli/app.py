"""The commands and their flags. Each imports its work only when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(
    help="Write an optimisation model as on paper, point it at your tables, and get a checked answer.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"gridform {version('gridform')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Gives `--version` a place before any command."""


@app.command()
def solve(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A built-in model's name, or a .py model file.")],
    case: Annotated[
        str | None, typer.Option(metavar="PATH|NAME", help="A case folder, or the name of a bundled case.")
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set an option or a parameter. Repeatable.")
    ] = None,
    solver: Annotated[str, typer.Option(help="auto, highs, scip, cbc, cp-sat, glop, pdlp or piqp.")] = "auto",
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop searching after this long.")] = None,
    gap: Annotated[float, typer.Option(help="Stop once the solution is proven this close, relatively.")] = 1e-4,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write tables, plots and result.json here.")] = None,
    fix_integers: Annotated[
        bool, typer.Option("--fix-integers", help="Give duals for a MILP, with its integers held at the solution.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")] = False,
) -> None:
    """Solve a model on a case and check the solution.

    Exit codes: 0 a verified solution, 1 no solution, 2 bad input, 130 interrupted.
    """
    from gridform.solvers.backends.pool import warm_up

    warm_up()
    from gridform.cli.solving import Request, solve_and_report

    request = Request(model, case, assignments or [], solver, time_limit, gap, out, fix_integers, as_json)
    raise typer.Exit(solve_and_report(request))


@app.command("list")
def list_models(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="Show the data that this model takes.")] = None,
) -> None:
    """List the built-in models with their options and cases, or the inputs of one model."""
    from gridform.cli.listing import list_and_report

    raise typer.Exit(list_and_report(model))


def main() -> None:
    app(prog_name="gridform")
