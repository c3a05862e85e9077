// Sorts and filters each listing. A notebook may hold several reports, so each is set up once.
for (const listing of document.querySelectorAll(".hawkesfield .listing:not(.ready)")) {
  listing.classList.add("ready");
  const body = listing.querySelector("tbody");
  const headers = [...listing.querySelectorAll("thead th")];
  const [filter, more, count] = ["input", ".more", "[aria-live]"].map((at) => listing.querySelector(at));
  const plain = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
  const rows = [...body.rows].map((row) => ({ row, name: plain(row.cells[0].firstChild.textContent) }));
  const texts = new Intl.Collator(undefined, { numeric: true });
  const first = Number(listing.dataset.first);
  let showsAll = false;

  const show = () => {
    const wanted = plain(filter.value.trim());
    let matches = 0;
    for (const { row, name } of rows)
      row.hidden = !name.includes(wanted) || (++matches > first && !showsAll);
    const shown = showsAll ? matches : Math.min(matches, first);
    const [part, whole] = [shown, rows.length].map((each) => each.toLocaleString("en"));
    count.textContent = shown < rows.length ? `${part} of ${whole} ${listing.dataset.noun} are shown.` : "";
    more.hidden = shown === matches;
  };

  const sort = (header, column) => {
    const isNumber = header.classList.contains("number");
    const before = header.getAttribute("aria-sort");
    const descends = before ? before === "ascending" : isNumber;
    for (const each of headers) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", descends ? "descending" : "ascending");
    for (const entry of rows) {
      const cell = entry.row.cells[column];
      entry.key = isNumber ? parseFloat(cell.dataset.key) : cell.textContent;
    }
    const compare = isNumber ? (a, b) => a - b : texts.compare;
    // A cell without a figure stays last in both directions.
    rows.sort((a, b) => Number.isNaN(a.key) - Number.isNaN(b.key)
      || (descends ? compare(b.key, a.key) : compare(a.key, b.key)));
    body.replaceChildren();
    for (const { row } of rows) body.append(row);
    show();
  };

  headers.forEach((header, column) => header.addEventListener("click", () => sort(header, column)));
  filter.addEventListener("input", show);
  more.addEventListener("click", () => { showsAll = true; show(); });
  listing.querySelector(".controls").hidden = false;
  show();
}
