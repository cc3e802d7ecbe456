// Sorting and filtering. It only moves and hides rows, so users' text is never parsed.
for (const section of document.querySelectorAll(".sortable")) {
  const body = section.querySelector("tbody"), rows = [...body.rows];
  const [search, flagged] = section.querySelectorAll("input");
  const show = () => {
    const wanted = search.value.toLowerCase();
    for (const row of rows) {
      const isNamed = row.cells[0].textContent.toLowerCase().includes(wanted);
      row.hidden = !isNamed || (flagged.checked && !row.classList.contains("doubtful"));
    }
    section.querySelector("output").value = `${rows.filter(row => !row.hidden).length} shown`;
  };
  search.addEventListener("input", show);
  flagged.addEventListener("change", show);

  const headers = [...section.querySelectorAll("thead th")];
  headers.forEach((header, column) => header.addEventListener("click", () => {
    const isText = header.classList.contains("text");
    const usual = isText ? "ascending" : "descending", opposite = isText ? "descending" : "ascending";
    const order = header.ariaSort === usual ? opposite : usual, sign = order === "ascending" ? 1 : -1;
    for (const other of headers) other.ariaSort = other === header ? order : null;
    const text = row => row.cells[column].textContent, number = row => parseFloat(text(row));
    const isBlank = row => isText ? !text(row) : isNaN(number(row));
    const compare = (a, b) => isText
      ? text(a).localeCompare(text(b), "en", { numeric: true }) : number(a) - number(b);
    body.append(...rows.sort((a, b) => isBlank(a) - isBlank(b) || sign * compare(a, b)));
  }));
}
