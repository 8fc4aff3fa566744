const collator = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const numeric = heading.classList.contains("number");
  const rows = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    const key = numeric ? Number(cell.dataset.value.replace("inf", "Infinity")) : cell.textContent;
    return { row, key, missing: key === "" || Number.isNaN(key) };
  });
  // Missing values go last in either direction.
  rows.sort((a, b) =>
    a.missing || b.missing
      ? a.missing - b.missing
      : sign * (numeric ? a.key - b.key : collator.compare(a.key, b.key)),
  );
  table.tBodies[0].append(...rows.map(({ row }) => row));
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
