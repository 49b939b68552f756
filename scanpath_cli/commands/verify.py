"""scanpath verify"""

from pathlib import Path
from typing import Annotated

import typer

from scanpath_cli.commands import console, flags
from scanpath_cli.report import printable


def verify(
    original: Annotated[Path, typer.Argument(metavar="ORIGINAL", help="The plan as it was; - for stdin.")],
    reordered: Annotated[Path, typer.Argument(metavar="REORDERED", help="The plan to check; - for stdin.")],
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    *,
    options: flags.ReadingWithOverride,
) -> None:
    """Check that only the order of spots differs.

    Exits with 1, and lists each difference, if anything else does.
    """
    from scanpath_cli import verification
    from scanpath_cli.formats import read_plan
    from scanpath_cli.report.content.wording import count
    from scanpath_cli.report.documents.verify import verify_document

    flags.check_one_stdin(original, reordered)
    before, after = read_plan(original, options), read_plan(reordered, options)
    differences = verification.verify(before, after)
    document = verify_document(before, after, differences)
    if as_json:
        console.emit_json(document)
    elif differences:
        lines = [f"NOT verified: {count(len(differences), 'difference')}", *map(str, differences)]
        console.emit("".join(printable(line) + "\n" for line in lines))
    elif not quiet:
        sizes = f"{count(document['spots'], 'spot')} in {count(document['layer_count'], 'layer')}"
        if before.data == after.data:
            rest = "The files are identical."
        elif before.format == "dicom":
            rest = "Only their order differs, and the fields of a derived plan."
        else:
            rest = "Only their order differs."
        console.emit(f"Verified: the same {sizes}, bit for bit.\n{rest}\n")
    if differences:
        raise typer.Exit(console.CHECK_FAILED)
