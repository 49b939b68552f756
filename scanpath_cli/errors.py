"""The errors that a user can mend. Each message gives the file, the place, the cause and a remedy."""


class ScanpathError(Exception):
    """The base of every error that scanpath raises on purpose."""


class PlanError(ScanpathError):
    """An input cannot be read or processed."""


class NotAPlanError(PlanError):
    """The file is of another kind, such as a CT slice. A batch skips these."""


class OptionError(ScanpathError, ValueError):
    """An option, a machine file or a table is wrong."""


class OutputError(ScanpathError):
    """A result cannot be written. Nothing is left under its name."""
