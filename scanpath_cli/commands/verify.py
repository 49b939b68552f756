"""scanpath verify"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scanpath_cli.commands import console, flags
from scanpath_cli.report import printable

if TYPE_CHECKING:
    from scanpath_cli.plan import Plan


def verify(
    original: Annotated[Path, typer.Argument(metavar="ORIGINAL", help="The plan as it was; - for stdin.")],
    reordered: Annotated[Path, typer.Argument(metavar="REORDERED", help="The plan to check; - for stdin.")],
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    *,
    options: flags.ReadingWithOverride,
) -> None:
    """Check that only the order of spots differs.

    Exits with 1, and lists each difference, if anything else does. A DICOM plan may have been encoded anew, as by
    a network transfer: that is only noted.
    """
    from scanpath_cli import verification
    from scanpath_cli.formats import read_plan
    from scanpath_cli.report.documents.verify import verify_document
    from scanpath_cli.text import plural

    flags.check_one_stdin(original, reordered)
    before, after = read_plan(original, options), read_plan(reordered, options)
    differences, notes, is_copy = verification.compare_plans(before, after)
    document = verify_document(before, after, differences, notes)
    if as_json:
        console.emit_json(document)
    elif differences or not quiet:
        if differences:
            lines = [f"NOT verified: {plural(len(differences), 'difference')}", *map(str, differences)]
        else:
            sizes = f"{plural(document['spots'], 'spot')} in {plural(document['layer_count'], 'layer')}"
            lines = [f"Verified: the same {sizes}, bit for bit.", _what_differs(before, after, is_copy)]
        lines += [f"Note: {note}" for note in notes]
        console.emit("".join(printable(line) + "\n" for line in lines))
    if differences:
        raise typer.Exit(console.CHECK_FAILED)


def _what_differs(before: "Plan", after: "Plan", is_copy: bool) -> str:
    if before.data == after.data:
        return "The files are identical."
    if is_copy:
        return "It is the same plan in the same order. Only the encoding differs."
    if before.format == "dicom":
        return "Only their order differs, and the fields of a derived plan."
    return "Only their order differs."
