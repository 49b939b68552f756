"""What `scanpath machines` prints."""

from collections.abc import Sequence

from scanpath_cli.machine import Machine
from scanpath_cli.report.terminal import Lines, bullets, line, text_table


def machines_summary(machines: Sequence[Machine], default: Machine) -> Lines:
    yield text_table(
        ["Preset", "Between\nspots", "Speed x\nm/s", "Speed y\nm/s", "To a lower\nenergy s", "To a higher\nenergy s"],
        (
            [
                machine.name,
                "beam on" if machine.beam_on_between_spots else "beam off",
                f"{machine.speed_x_m_per_s:g}",
                f"{machine.speed_y_m_per_s:g}",
                f"{machine.switch_s(2, 1):g}",
                f"{machine.switch_s(1, 2):g}",
            ]
            for machine in machines
        ),
        text_columns=2,
    )
    yield ""
    yield from bullets("Sources", [f"{machine.name}: {machine.source}" for machine in machines])
    yield line(f"The default is {default.name}. `scanpath machines NAME` prints one in full, to edit.")
