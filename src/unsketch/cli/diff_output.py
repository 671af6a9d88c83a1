"""Where the result of ``unsketch diff`` goes: standard output, a file and a report."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from unsketch.cli.keys import key_header, recovery_rows
from unsketch.cli.output import Format, print_rows
from unsketch.cli.terminal import note
from unsketch.display.cells import json_text
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences
    from unsketch.compare.total_changes import TotalChanges

SummaryOption = Annotated[bool, typer.Option("--summary", help="Print only the counts.")]
DifferencesOption = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write every difference to a .parquet, .csv or .jsonl file, and print the counts.",
    ),
]
ReportOption = Annotated[
    str | None,
    typer.Option("--report", metavar="FILE.html", help="Also write a page that works offline."),
]
SaveOption = Annotated[
    str | None,
    typer.Option(
        "--save", metavar="FILE.usk", help="Once the changes are written, save AFTER's baseline."
    ),
]


@dataclass(frozen=True)
class Destinations:
    """The flags that say what to do with the differences."""

    form: str
    summary: bool
    output: str | None
    report: str | None
    save: str | None = None

    def check(self, inputs: Sequence[str], flags: Sequence[str]) -> None:
        """Fail now, and not after the comparison."""
        from unsketch.compare import views
        from unsketch.compare.plan.conflicts import check_flags
        from unsketch.tables.outputs.guard import PAGE, Output, check_outputs

        given = {"--summary": self.summary or None, "-o": self.output, "--report": self.report}
        given["--save"] = self.save
        check_flags([*flags, *(flag for flag, value in given.items() if value is not None)])
        if [self.summary, self.output == "-", self.report == "-"].count(True) > 1:
            raise InputError("only one of --summary, -o - and --report - can have standard output")
        if self.output is not None:
            views.check_output(self.output)
        outputs = Output(self.output, binary=False), Output(self.report, PAGE, binary=False)
        check_outputs(outputs, inputs)
        if self.save is not None:
            from unsketch.jobs.saving import check_saving

            if self.output is None and (self.summary or self.report == "-"):
                raise InputError("--save would move on past changes that were not listed; add -o")
            check_saving(inputs[0], inputs[1], self.save, outputs)

    def show_changes(self, changes: "Differences", before: str) -> None:
        """Write and print the rows that differ."""
        from unsketch.compare import views
        from unsketch.jobs.earlier_changes import keep_earlier_changes

        if self.output is not None:
            keep_earlier_changes(before, self.output, note)
            views.write_changes(changes, self.output, note, self._piped_form)
        if self.report is not None:
            views.write_report(changes, self.report)
        has_stdout = "-" not in (self.output, self.report)
        counts_only = self.summary or self.output is not None
        if has_stdout and counts_only:
            views.print_summary(changes, self.form)
        elif has_stdout:
            views.print_changes(changes, self.form, every=self.save is not None)
        if not (has_stdout and self.form == Format.TABLE and sys.stdout.isatty()):
            sys.stdout.flush()
            for cause in () if has_stdout and counts_only else changes.causes:
                note(f"note: {cause.text}")
            note(views.counts_line(changes))

    def show_totals(self, found: "TotalChanges") -> None:
        """Write or print the keys whose totals differ."""
        from unsketch.compare import views
        from unsketch.compare.plan.conflicts import TOTALS, check_flags

        check_flags([TOTALS] if self.report is None else [TOTALS, "--report"])
        header = [*key_header(found), "value", "error"]
        if self.output is not None:
            from unsketch.tables import names

            table = found.to_arrow()
            table = table.flatten() if len(header) > 3 and len(found) else table
            if table.num_columns == len(header):
                table = table.rename_columns(names.tidy(header))
            views.write_batches(
                table.schema, table.to_batches(), self.output, note, self._piped_form
            )
        if not self.summary and self.output is None:
            print_rows(recovery_rows(found), Format(self.form), header)
        elif self.output != "-" and self.form == Format.JSON:
            print(json_text(found.summary()))
        elif self.output != "-":
            fields: list[dict[str, object]] = [{"field": "changed", "value": len(found)}]
            if found.omissions and self.form == Format.CSV:
                listed = json_text(found.summary()["omissions"])
                fields.append({"field": "omissions", "value": listed})
            print_rows(fields, Format(self.form))
        note(views.totals_line(len(found), found.omissions))

    @property
    def _piped_form(self) -> str:
        return "jsonl" if self.form == Format.JSON else "csv"
