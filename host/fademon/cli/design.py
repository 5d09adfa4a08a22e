"""`fademon design`: what a link must be built to withstand, from a recording of it."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Annotated, Any

import typer

from fademon.cli import asking, options, records
from fademon.cli.design_text import design_text
from fademon.cli.terminal import warn_with_codes

_THRESHOLD_KEYS = {
    "threshold_db",
    "outage",
    "crossings",
    "knee_s",
    "run_model",
    "code_curve",
    "arq_curve",
    "design",
    "warning_codes",
}
_JSON_KEYS: dict[str, Any] = {
    "warnings": True,
    "warning_codes": True,
    "design": True,
    "thresholds": {"__all__": _THRESHOLD_KEYS},
}


@records.with_record_options
@asking.with_targets
def design(
    record: records.Record,
    targets: asking.Asked,
    thresholds: options.Thresholds = None,
    *,
    model: options.Model = "auto",
    report: options.Report = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the design fields of the Summary as JSON.")
    ] = False,
) -> None:
    """Size a measured link: margin, SNR, packets, code and ARQ."""
    from fademon.analysis import Query

    query = Query.of(thresholds_db=thresholds or None, model=model, **targets)
    query = replace(query, packets_s=[1 / query.packet_rate_hz])  # so that its loss is exact
    options.check_report(report, [record.path] if isinstance(record, records.FileRecord) else [])
    summary = record.summary(query)
    warn_with_codes(summary.warnings, summary.warning_codes)
    print(summary.model_dump_json(include=_JSON_KEYS) if as_json else design_text(summary))
    if report:
        from fademon.report import write_report

        write_report(report, [(record.label, summary, asdict(query))])
