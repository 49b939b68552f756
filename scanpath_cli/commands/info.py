"""scanpath info"""

from scanpath_cli.commands import console, flags
from scanpath_cli.options import ReadOptions


def info(
    plan: flags.PlanPath,
    as_json: flags.Json = False,
    layers: flags.Layers = False,
    quiet: flags.Quiet = False,
    columns: flags.Columns = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    group_rows: flags.GroupRows = False,
) -> None:
    """Summarize a plan, and what would be left alone."""
    from scanpath_cli.formats import read_plan
    from scanpath_cli.report.document import info_document

    read = read_plan(plan, ReadOptions(columns, encoding, decimal, group_rows))
    document = info_document(read)
    if not quiet:
        console.warn(read.name, read.warnings)
    if as_json:
        console.emit_json(document)
    elif not quiet:
        from scanpath_cli.report.terminal import info_summary

        console.show(info_summary(document, read.name, layers))
