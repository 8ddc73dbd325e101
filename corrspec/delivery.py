"""Takes a run to its files: refuses what could not be kept, picks the way to run, and writes all or nothing."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from corrspec.core.diagnostics import refusal
from corrspec.core.files import replacing, require_new, require_no_workbook, require_writable, together
from corrspec.engine.export import Writer, csv_writer, require_parquet, table_file, write_report
from corrspec.engine.records import Run
from corrspec.model import Model
from corrspec.plan import Plan
from corrspec.report.sample import MeasuredSample
from corrspec.sipmath.writing import require_fits_a_library, write_library
from corrspec.version import __version__

ENDINGS = (".csv", ".xlsx", ".parquet", ".html", ".sipmath")


class _Rejected(Exception):
    """Leaves a file's block early, so that the file is not kept."""


class Delivery:
    sample: MeasuredSample
    """Once it has been kept."""
    is_streamed = False
    """The rows were never in memory together, and the sample has only the first."""
    is_rejected = False
    """A strict run had a warning, so no sample file was kept."""

    def __init__(
        self,
        inputs: Sequence[str | Path],
        output: Path | None,
        report: Path | None,
        strict: bool,
        scheduler: str | None = None,
        pipe: Callable[[], AbstractContextManager[BinaryIO]] | None = None,
    ) -> None:
        """Refuses, before any work, whatever would stop a result from being kept.

        `output` has one of ENDINGS, and .parquet with a `scheduler`. Without it, CSV goes to what `pipe` opens.
        """
        self._output, self._report, self._strict = output, report, strict
        self._scheduler, self._pipe = scheduler, pipe
        self._ending = output.suffix.lower() if output else None
        self._open_files = ExitStack()
        self._refuse_overlap(inputs)
        self._check_targets()
        if self._ending == ".parquet":
            require_parquet()

    def prepare(self, plan: Plan) -> None:
        """Refuses, before the run, what only the plan shows."""
        self._refuse_overlap([*plan.tables.files])
        if self._ending == ".xlsx":
            from corrspec.render.review.book import require_fits

            require_fits(plan.settings.samples, plan.width)
        elif self._ending == ".sipmath":
            require_fits_a_library(plan.settings.samples, plan.width)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Around `stream` and `keep`. The sample's file and the report change together, or neither does."""
        with together(self._check_targets):
            with suppress(_Rejected), self._open_files:
                yield
            if self._report:
                write_report(self._report, self.sample.measured.as_dict())

    def stream(self, model: Model) -> Run | None:
        """Writes the rows as they are drawn. None if they are better drawn all together."""
        if self._scheduler and self._output:
            from corrspec.engine.cluster import run_on_cluster

            self.is_streamed, draft = True, self._open_files.enter_context(replacing(self._output))
            return run_on_cluster(model.plan, self._scheduler, draft)
        self.is_streamed = self._ending not in (".xlsx", ".html", ".sipmath") and model.is_worth_streaming
        return model.stream(self._writer(model.plan)) if self.is_streamed else None

    def keep(self, sample: MeasuredSample, model_name: str) -> None:
        self.sample, self.is_rejected = sample, bool(sample.warnings) and self._strict
        if self.is_rejected:
            raise _Rejected
        if self._output and self._ending == ".xlsx":
            from corrspec.render.review.book import write_review

            write_review(self._output, sample, model_name)
        elif self._output and self._ending == ".html":
            from corrspec.render.page.document import write_page

            write_page(self._output, sample, model_name)
        elif self._output and self._ending == ".sipmath":
            provenance = f"corrspec {__version__}, seed {sample.plan.settings.seed}"
            write_library(self._output, sample.plan.names, sample.values.T, provenance)
        elif not self.is_streamed:
            self._writer(sample.plan)(sample.values.T)

    def _refuse_overlap(self, inputs: Sequence[str | Path]) -> None:
        taken = [*inputs]
        for target in filter(None, (self._output, self._report)):
            if any(_same_file(target, other) for other in taken):
                raise refusal(
                    "file",
                    f"Cannot write {target}: this run reads or writes it already.",
                    hint="Choose another name.",
                )
            taken.append(target)

    def _check_targets(self) -> None:
        if self._output and self._scheduler:
            require_new(self._output, "A dataset never replaces anything. Remove it, or choose another name.")
        elif self._output and self._ending == ".xlsx":
            from corrspec.render.review.ownership import require_replaceable

            require_writable(self._output)
            require_replaceable(self._output)
        elif self._output:
            require_writable(self._output)
            require_no_workbook(self._output)
        if self._report:
            require_writable(self._report)
            require_no_workbook(self._report)
            _require_no_other_work(self._report)

    def _writer(self, plan: Plan) -> Writer:
        if self._output:
            return self._open_files.enter_context(table_file(self._output, plan.names))
        if self._pipe:
            return csv_writer(self._open_files.enter_context(self._pipe()), plan.names)
        return lambda _: None


def write_new_spec(target: Path, text: str) -> None:
    """A file that holds just this is left as it is. Anything else there may be the analyst's edits."""
    content = text.encode()
    if target.is_file() and target.stat().st_size == len(content) and target.read_bytes() == content:
        return
    require_new(target, "Choose another name, or remove it.")
    with replacing(target) as draft:
        draft.write_bytes(content)


def _require_no_other_work(report: Path) -> None:
    """Its name is free, so a slip could put it over a spec or a table."""
    if report.suffix.lower() == ".json" or not report.is_file():
        return
    with report.open("rb") as file:
        start = b"".join(file.read(100).split())
    if start and not re.match(rb'\{"version":"[^"]*","method"', start):
        hint = "Choose another name, such as report.json."
        raise refusal("file", f"{report} is not a report, and is left as it is.", hint=hint)


def _same_file(first: Path, second: str | Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
