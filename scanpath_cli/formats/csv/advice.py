"""Says what to do about a text file with no header, from the rows that it has."""

from scanpath_cli.formats.csv.cells import SEPARATORS, is_comment, looks_numeric, try_split

EXAMPLE = "--columns energy_mev,x_mm,y_mm,weight"
_SOBP_COLUMNS = {
    5: "energy_gev,x_cm,y_cm,fwhm_cm,np",
    7: "energy_gev,spread_gev,x_cm,y_cm,fwhm_x_cm,fwhm_y_cm,np",
}
_HIGHEST_GEV = 1.5  # no beam has so few MeV, and none more GeV
_WIDEST_EXAMPLE = 20


def headerless_advice(lines: list[str]) -> str:
    """Ends in a `--columns` option with one name for each of the file's columns, where there can be one."""
    cells = _first_numeric_row(lines)
    numbers = [cell for cell in cells if looks_numeric(cell)]
    if not numbers:
        return "It is text with no rows of numbers. Export the plan as a DICOM RT Ion Plan, or its spots as CSV."
    in_gev = _could_be_gev(numbers[0])
    if in_gev and len(numbers) == len(cells) and len(cells) in _SOBP_COLUMNS:
        return f"It looks like a sobp.dat, in GeV and cm. If it is one, use --columns {_SOBP_COLUMNS[len(cells)]}"
    advice = (
        f"If this is a spot list, name its {len(cells)} columns in order, with - for one to skip. "
        "Check the order and the units (some lists are in cm) in this example:"
    )
    if len(cells) > _WIDEST_EXAMPLE:
        return f"{advice} {EXAMPLE}"
    if len(numbers) < 4:
        names = ["x_mm", "y_mm", "weight"]
    else:
        names = ["energy_gev" if in_gev else "energy_mev", "x_mm", "y_mm", *["-"] * (len(numbers) - 4), "weight"]
    unused = iter(names)
    example = ",".join(next(unused) if looks_numeric(cell) else "skip" for cell in cells)
    return f"{advice} --columns {example}"


def _first_numeric_row(lines: list[str]) -> list[str]:
    for line in lines:
        if is_comment(line):
            continue
        splits = [try_split(line, separator) for separator in SEPARATORS]
        cells = max(splits, key=_numbers_less_words)
        while cells and not cells[-1]:
            cells.pop()
        if sum(map(looks_numeric, cells)) >= 2 and _numbers_less_words(cells) > 0:
            return cells
    return []


def _numbers_less_words(cells: list[str]) -> int:
    return sum(1 if looks_numeric(cell) else -1 for cell in cells if cell)


def _could_be_gev(cell: str) -> bool:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return False
    # A whole number is more likely that of a beam or a layer.
    return 0 < value < _HIGHEST_GEV and not value.is_integer()
