"""What `scanpath machines` prints."""

from collections.abc import Sequence

from scanpath_cli.machine import Machine
from scanpath_cli.report.blocks import Blocks, Bullets, Column, Paragraph, Table
from scanpath_cli.report.content.columns import text

_COLUMNS = [
    text("Preset", lambda machine: machine.name),
    text("Between spots", lambda machine: "beam on" if machine.beam_on_between_spots else "beam off"),
    Column("Speed x", lambda machine: f"{machine.speed_x_m_per_s:g}", "m/s"),
    Column("Speed y", lambda machine: f"{machine.speed_y_m_per_s:g}", "m/s"),
    Column("Energy down", lambda machine: f"{machine.switch_s(2, 1):g}", "s"),
    Column("Energy up", lambda machine: f"{machine.switch_s(1, 2):g}", "s"),
]


def machines_summary(machines: Sequence[Machine], default: Machine) -> Blocks:
    yield Table(_COLUMNS, machines)
    yield Bullets("Sources", [f"{machine.name}: {machine.source}" for machine in machines])
    yield Paragraph(f"The default is {default.name}. `scanpath machines NAME` prints one in full, to edit.")
