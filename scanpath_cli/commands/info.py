"""scanpath info"""

from scanpath_cli.commands import console, flags


def info(
    plan: flags.PlanPath,
    as_json: flags.Json = False,
    layers: flags.Layers = False,
    quiet: flags.Quiet = False,
    *,
    read_options: flags.Reading,
) -> None:
    """Summarize a plan, and what would be left alone."""
    from scanpath_cli.formats import read_plan
    from scanpath_cli.report.documents.info import info_document
    from scanpath_cli.survey import survey

    read = read_plan(plan, read_options)
    document = info_document(survey(read))
    if not quiet:
        console.warn(read.name, read.warnings)
    if as_json:
        console.emit_json(document)
    elif not quiet:
        from scanpath_cli.report.content.info import info_summary

        console.show(info_summary(document, read.name, layers))
