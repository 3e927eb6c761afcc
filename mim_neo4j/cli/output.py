"""Print and save a result. For a selection that comes before the write-back, which may fail."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from mim_neo4j import interruptions
from mim_neo4j.api.selection import before_write
from mim_neo4j.cli import result_tables
from mim_neo4j.cli.terminal import hint, is_quiet, printable, show, show_json
from mim_neo4j.errors import MimError
from mim_neo4j.files.writing import write_table
from mim_neo4j.network.multiplex import Multiplex
from mim_neo4j.results.types import Evaluation, Selection, context_of


def show_assumptions(multiplex: Multiplex) -> None:
    """Print the table of layers on stderr, unless the user asked for quiet."""
    if not is_quiet():
        with redirect_stdout(sys.stderr):
            result_tables.show_layers(multiplex)
            show()


@dataclass(frozen=True)
class Output:
    """Whether to print JSON, and the files to save."""

    as_json: bool
    seeds: Path | None = None
    probabilities: Path | None = None
    report: Path | None = None

    def deliver(self, result: Evaluation) -> None:
        self._show(result)
        if self.as_json:
            show_json(result.to_dict())
        self._save(result)

    def select_and_deliver(self, select: Callable[[], Selection]) -> None:
        """Select and deliver. Only the JSON waits for a write-back, since it has the run's id."""
        early: list[Selection] = []
        unsaved: list[Exception] = []

        def deliver_early(result: Selection) -> None:
            early.append(result)
            if self.as_json:
                cleanup.enter_context(
                    interruptions.output_on_failure(lambda: show_json(result.to_dict()))
                )
            try:
                self._show(result)
                self._save(result)
                sys.stdout.flush()
            except (MimError, OSError) as error:  # the write-back may still save the result
                unsaved.append(error)

        with ExitStack() as cleanup:
            cleanup.callback(before_write.reset, before_write.set(deliver_early))
            try:
                result = select()
            except MimError as error:
                if early:
                    raise MimError(
                        f"The seeds were chosen, but the write-back failed. {error}"
                    ) from error
                raise
        if not early:
            return self.deliver(result)
        if self.as_json:
            show_json(result.to_dict())
        else:
            show(f"Written to Neo4j as run {result.run} of {printable(result.multiplex)}.")
        if unsaved:
            raise unsaved[0]

    def _show(self, result: Evaluation) -> None:
        context = context_of(result)
        show_assumptions(context.multiplex)
        if self.as_json:
            return
        if isinstance(result, Selection):
            result_tables.show_selection(result, context)
        else:
            result_tables.show_evaluation(result, context)

    def _save(self, result: Evaluation) -> None:
        if self.seeds:
            write_table(result.to_pandas(), self.seeds)
        if self.probabilities:
            write_table(result.probabilities(), self.probabilities)
        if self.report and isinstance(result, Selection):
            from mim_neo4j.api.reporting import report

            hint(f"Wrote {report(result, self.report)}.")
