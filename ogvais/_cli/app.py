"""The command line. Each command imports what it needs when it runs, so that `--help` is instant."""

from collections.abc import Callable
from itertools import chain
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperGroup

import ogvais
from ogvais._cli import analysis, inventories, modelling, tools
from ogvais._cli.process import run_guarded

_JOBS: dict[str, tuple[Callable[..., None], ...]] = {
    "Try it": (tools.demo, tools.bench),
    "Make an inventory": (inventories.run, inventories.tally, inventories.at_berth, tools.zones),
    "Answer questions": (
        analysis.summary,
        analysis.report,
        analysis.explain,
        analysis.compare,
        analysis.forecast,
    ),
    "Model air quality and health": (modelling.risk, modelling.export),
}


class _CommandsByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, commands in _JOBS.items():
            rows = [
                (f"{c.__name__.replace('_', '-'):8}", (c.__doc__ or "").splitlines()[0]) for c in commands
            ]
            with formatter.section(job):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_CommandsByJob,
    help="Vessel activity, energy, emissions and health risk, from AIS or from a port's lists.",
    epilog="Start with `ogvais demo`. `ogvais COMMAND --help` lists a command's options.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ogvais {ogvais.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for _command in chain.from_iterable(_JOBS.values()):
    app.command()(_command)


def main() -> None:
    run_guarded(lambda: app(prog_name="ogvais"))
