"""The errors that a user can mend. Each message gives the file, the place, the cause and a remedy."""


class ScanpathError(Exception):
    """The base of every error that scanpath raises on purpose."""


class PlanError(ScanpathError):
    """An input cannot be read or processed."""


class NotAPlanError(PlanError):
    """The file is of another kind, such as a CT slice. A batch skips these."""


class OptionError(ScanpathError, ValueError):
    """An option, a machine file or a table is wrong."""


class NoDoseError(OptionError):
    """A beam has no dose that could be modelled, whatever the options. `optimize` still orders it, and says so."""


class OutputError(ScanpathError):
    """A result cannot be written. Nothing is left under its name."""
