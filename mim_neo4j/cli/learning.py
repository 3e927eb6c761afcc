"""The command `learn`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mim_neo4j as mim
from mim_neo4j import progress
from mim_neo4j.cli import flags, options
from mim_neo4j.cli.groups import with_groups
from mim_neo4j.cli.options import flag
from mim_neo4j.cli.source_flags import InputFlags, query_text
from mim_neo4j.cli.terminal import hint, printable, show, show_json, show_table
from mim_neo4j.errors import counted
from mim_neo4j.files.in_use import claim_to_write

if TYPE_CHECKING:
    from mim_neo4j.results.learned import Learned

_LOG = "From a log"
_OUTCOME = "From one known outcome, with no log"
_WRITE = "Storing the weights in Neo4j"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Networks")(with_groups(learn))


def learn(
    *,
    sources: options.Sources = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="The folder to write the learned multiplex to."
        ),
    ],
    log: Annotated[
        str | None,
        flag(_LOG, "FILE", "A table of adoptions, each with a user, an item and a time."),
    ] = None,
    log_query: Annotated[
        str | None,
        flag(
            _LOG, "QUERY", "A read-only query, or a .cypher file, that returns user, item and time."
        ),
    ] = None,
    log_columns: Annotated[
        str | None,
        flag(
            _LOG,
            "USER,ITEM,TIME",
            "The names or numbers of these three columns. By default they are worked out.",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        flag(_LOG, "FILE", "Save a plot of predicted against real spread (.png, .svg, .pdf)."),
    ] = None,
    user: Annotated[
        list[str] | None, flag(_OUTCOME, "ID", "The id of a seed. May be repeated.")
    ] = None,
    seeds_file: Annotated[
        Path | None, flag(_OUTCOME, "FILE", "A file that lists the seeds.")
    ] = None,
    reached: Annotated[
        str | None,
        flag(_OUTCOME, "N", "How many users the seeds reached, seeds included, or a share: 5%."),
    ] = None,
    immune: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="These users could not adopt, and passed nothing on."),
    ] = None,
    write_property: Annotated[
        str | None,
        flag(_WRITE, "NAME", "Store each probability in this property of its relationship."),
    ] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Overwrite that property where it exists.", rich_help_panel=_WRITE
        ),
    ] = False,
    threads: Annotated[
        int | None,
        typer.Option(metavar="N", help="Simulate on this many threads. The default is all cores."),
    ] = None,
    random_seed: flags.RandomSeed = 0,
    as_json: options.Json = False,
    input: InputFlags,
) -> None:
    """Fit IC probabilities to a log of adoptions, or to one known outcome."""
    if user and seeds_file:
        raise typer.BadParameter("Give either --user or --seeds-file.")
    if plot and log is None and log_query is None:
        raise typer.BadParameter("--plot shows the held-out items of a log. Give --log.")
    source = input.source(sources)
    if plot:
        _check_plot(plot, output)
    names = None if log_columns is None else [name.strip() for name in log_columns.split(",")]
    result = mim.learn(
        source,
        output,
        log=log,
        log_query=log_query and query_text(log_query),
        log_columns=names and [int(name) if name.isdecimal() else name for name in names],
        seeds=seeds_file or user or None,
        reached=reached,
        immune=immune,
        write_property=write_property,
        replace=replace,
        threads=threads,
        random_seed=random_seed,
        **input.arguments(),
    )
    if as_json:
        show_json(result.to_dict())
    else:
        _show(result, write_property)
    if plot and result.held_out:
        result.plot(plot)
        hint(f"Wrote {plot}.")
    elif plot:
        progress.warn(f"No items were held out, so {plot} was not drawn.")
    elif result.held_out:
        hint("To see the predicted against the real spread of each item, add --plot spread.png.")
    hint(f"To choose seeds, run: mim-neo4j select {shlex.quote(result.manifest)} -k 10")


def _check_plot(plot: Path, output: Path) -> None:
    from mim_neo4j.files.writing import check_writable
    from mim_neo4j.results.comparison import PLOT_SUFFIXES

    # The plot may go into the folder that is about to be made.
    awaits_folder = plot.parent.resolve() == output.resolve() and not output.exists()
    if not awaits_folder or plot.suffix.lower() not in PLOT_SUFFIXES:
        check_writable(plot, PLOT_SUFFIXES)
    claim_to_write(plot)


def _show(result: "Learned", write_property: str | None) -> None:
    from mim_neo4j.results.learned_wording import sentences, title

    show(printable(title(result)) + "\n")
    if result.method == "scaled":
        show_table(["layer", "mean probability"], [(one.name, one.rate) for one in result.layers])
    else:
        show_table(
            ["layer", "rate", "standard error", "placebo rate", "exposures"],
            [
                (one.name, one.rate, one.standard_error, one.placebo_rate, one.exposures)
                for one in result.layers
            ],
        )
    show("\n".join(["", *sentences(result), ""]))
    show(f"Wrote {printable(result.manifest)} and the files that it names.")
    if result.written is not None:
        show(f"Set {write_property!r} on {counted(result.written, 'relationship')} in Neo4j.")
