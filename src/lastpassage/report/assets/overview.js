// Sorting, search, and moving between the overview and a company.

const overview = document.getElementById("overview");
const tables = [...overview.querySelectorAll("table.companies")];
const [search, sectors] = ["search", "sector"].map((id) => document.getElementById(id));
const collator = new Intl.Collator("en", { numeric: true });

function sortBy(head) {
  const numeric = head.dataset.sort === "number";
  const current = head.getAttribute("aria-sort");
  const descending = current ? current === "ascending" : numeric;
  for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const body = head.closest("table").tBodies[0];
  const rows = [...body.rows].map((row) => [row.cells[head.cellIndex].dataset.value, row]);
  rows.sort(([one], [other]) => {
    // Blanks go last in either direction.
    if (one === "" || other === "") return (one === "") - (other === "");
    return (numeric ? one - other : collator.compare(one, other)) * (descending ? -1 : 1);
  });
  body.append(...rows.map(([, row]) => row));
}

/** A row must match every word of one comma-separated part. A short word means a ticker: F is not "fitted". */
function filter() {
  const [text, sector] = [search.value, sectors?.selectedIndex ? sectors.value : null];
  const spelled = (word) => word.toLowerCase().replace(/[./]/g, "-");
  const parts = text.split(",").map((part) => spelled(part).split(/\s+/).filter(Boolean)).filter((words) => words.length);
  let [shown, total] = [0, 0];
  for (const table of tables) {
    for (const row of table.tBodies[0].rows) {
      const ticker = spelled(row.cells[0].dataset.value);
      const matches = (word) => ticker.includes(word) || (word.length > 3 && spelled(row.dataset.words).includes(word));
      const found = !parts.length || parts.some((words) => words.every(matches));
      row.hidden = !found || (sector !== null && row.dataset.sector !== sector);
      shown += !row.hidden;
      total += 1;
    }
  }
  const active = parts.length > 0 || sector !== null;
  document.getElementById("matches").textContent = active ? `${shown} of ${total} shown` : "";
  overview.querySelector(".search").classList.toggle("active", active);
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

const pages = new Map([...document.querySelectorAll("template")].map((page) => [decoded(page.dataset.company), page]));
const overviewTitle = document.title;
let leftFrom = null;

function route() {
  const ticker = location.hash.startsWith("#company=") ? decoded(location.hash.slice("#company=".length)) : null;
  const page = pages.get(ticker);
  if (page && !overview.hidden) leftFrom = { link: document.activeElement, top: scrollY };
  closeCompany();
  overview.hidden = Boolean(page);
  document.title = page ? `${ticker}: ${overviewTitle}` : overviewTitle;
  if (page) {
    openCompany(page);
    companyView.querySelector("h1").focus({ preventScroll: true });
    scrollTo(0, 0);
  } else if (leftFrom) {
    leftFrom.link.focus({ preventScroll: true });
    scrollTo(0, leftFrom.top);
  }
}

for (const head of overview.querySelectorAll("th[data-sort]")) head.addEventListener("click", () => sortBy(head));
for (const control of [search, sectors]) control?.addEventListener("input", filter);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && overview.hidden) location.hash = "";
});
addEventListener("hashchange", route);
history.scrollRestoration = "manual";
route();
