"""The choices that decide how a plan is read."""

from scanpath_cli.frozen import frozen
from scanpath_cli.options.declare import Group, option, require, settle


@frozen(public=True)
class ReadOptions:
    """What a file cannot say for itself, as in `ReadOptions(columns="energy_mev,x_cm,y_cm,mu")`."""

    columns: str | None = option(
        None, "--columns", "CSV columns in order, such as energy_mev,x_cm,y_cm,mu; - skips one.", Group.READING, "NAMES"
    )
    encoding: str | None = option(
        None, "--encoding", "Encoding of a text plan, such as shift_jis.", Group.READING, "NAME"
    )
    decimal: str | None = option(
        None, "--decimal", "Decimal mark of a CSV, where it is in doubt.", Group.READING, ".|,"
    )
    group_rows: bool = option(False, "--group-rows", "Gather CSV rows by beam and energy.", Group.READING)
    override_not_allowed: bool = option(
        False, "--override-not-allowed", "Allow reordering where ScanSpotReorderingAllowed forbids it.", Group.READING
    )

    def __post_init__(self) -> None:
        settle(self)
        require(self.decimal in (None, ".", ","), "--decimal must be . or ,")
