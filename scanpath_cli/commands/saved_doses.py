"""Names and stages the RT Dose files of `evaluate --save-dose`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.delivery.scale import fraction_group
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.study import Part, evaluated_beams, parts_of
from scanpath_cli.files import Access, Staging, check_destinations, make_folder
from scanpath_cli.formats.dicom.rt_dose import DoseStudy
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Plan


class SavedDoses:
    """`save` is an evaluation's `on_dose`."""

    def __init__(
        self,
        plan: Plan,
        reordered: Plan | None,
        options: EvaluateOptions,
        folder: Path,
        inputs: Sequence[Path],
        staging: Staging,
        force: bool,
    ) -> None:
        self.paths: list[Path] = []
        self._plan, self._reordered, self._options = plan, reordered, options
        self._folder, self._inputs, self._staging, self._force = folder, inputs, staging, force
        self._access = plan.access.narrowed(reordered.access) if reordered else plan.access
        self._study = DoseStudy(plan)
        self._beams = evaluated_beams(plan, options.fraction_group)
        self._beams_numbered = Counter(beam.number for beam in self._beams)
        self._parts = [part for beam in self._beams for part in parts_of(beam)]

    def save(self, index: int, order: OrderName, setting: Setting | None, volume: Volume, dose_gy: Image) -> None:
        part = self._parts[index]
        place, how = self._place_words(part), self._setting_words(setting)
        path = self._folder / f"{'_'.join([*place, order, *how])}.dcm"
        make_folder(self._folder, Access.of(Path(self._plan.name).parent))
        check_destinations([path], self._inputs, self._force)
        group = fraction_group(part.beam, self._options.fraction_group, [])
        content = self._study.encode(
            dose_gy,
            (volume.plane.x.first_mm, volume.plane.y.first_mm, volume.z.first_mm),
            volume.z.pitch_mm,
            part.beam.number,
            " ".join([*place, order.label, *how]),
            order_of=self._holder_of(order),
            fraction_group=group.number if group else None,
        )
        self._staging.add(path, content, self._access, self._force)
        self.paths.append(path)

    def _holder_of(self, order: OrderName) -> Plan | str:
        """The plan with this order, or the order's name where no file has it."""
        if order in (OrderName.REFERENCE, OrderName.GIVEN):
            return self._plan
        if order == OrderName.OPTIMIZED and self._reordered:
            return self._reordered
        return order

    def _place_words(self, part: Part) -> list[str]:
        words = [f"beam{part.beam.number}"]
        if self._beams_numbered[part.beam.number] > 1:
            words[0] += f"-{self._beams.index(part.beam) + 1}"
        if part.direction_number:
            words.append(f"direction{part.direction_number}")
        return words

    def _setting_words(self, setting: Setting | None) -> list[str]:
        words = []
        if setting and len(self._options.intensities_per_s + self._options.currents_na) > 1:
            words.append(f"{setting.intensity_per_s:.8g}".replace("+", ""))
        if setting and len(self._options.repaints) > 1:
            words.append(f"repaint{setting.repaint}")
        return words
