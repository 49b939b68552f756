"""scanpath schema"""

from scanpath_cli.commands import console


def schema() -> None:
    """Print the JSON Schema of everything that --json writes."""
    from importlib.resources import files

    console.emit((files("scanpath_cli.report") / "scanpath.schema.json").read_text("utf-8"))
