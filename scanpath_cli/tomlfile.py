"""Reads the TOML files that users write: machines and site defaults."""

from pathlib import Path
from typing import Any

from scanpath_cli.errors import OptionError
from scanpath_cli.files import errors_about, read_input
from scanpath_cli.text import decode


def read_toml(path: Path) -> dict[str, Any]:
    """Raises OptionError for a file that cannot be read or is not TOML."""
    import tomllib

    with errors_about(path):
        text = decode(read_input(path), "utf-8").text
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise OptionError(f"{path}: not valid TOML: {error}. Write one key = value a line.") from None
