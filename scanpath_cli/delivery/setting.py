"""The intensity and the paintings at which a beam is delivered."""

from dataclasses import dataclass

from scanpath_cli.plan import Layer


@dataclass(frozen=True)
class Setting:
    """The rate is in particles, or in MU where the machine states only that.

    With neither, each layer has the machine's rate for its own species.
    """

    intensity_per_s: float | None
    mu_per_s: float | None
    repaint: int | None  # None for the plan's own paintings

    def paintings(self, layer: Layer) -> int:
        return self.repaint or layer.paintings
