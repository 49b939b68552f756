"use strict";
// Sorts the plans by the heading that is clicked. A cell sorts by its data-sort number, or else, in a column of text, by that.
(() => {
  const body = document.querySelector("#plans tbody");
  const headings = document.querySelectorAll("#plans th[data-column]");

  function key(row, column) {
    const cell = row.cells[column];
    if ("sort" in cell.dataset) return Number(cell.dataset.sort);
    return cell.classList.contains("text") ? cell.textContent : null;
  }

  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const keyed = [...body.rows].map((row) => [key(row, Number(heading.dataset.column)), row]);
      keyed.sort(([a], [b]) => {
        // Rows with no value go last, either way.
        if (a === null || b === null) return (a === null) - (b === null);
        return sign * (typeof a === "number" ? a - b : a.localeCompare(b, undefined, { numeric: true }));
      });
      const sorted = document.createDocumentFragment();
      for (const [, row] of keyed) sorted.append(row);
      body.append(sorted);
    });
  }
})();
