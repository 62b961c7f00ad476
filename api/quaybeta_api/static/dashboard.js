// What every page's buttons and forms do.
import { refresh, start } from "./live.js";
import { call, notify } from "./service.js";

const REFUSALS_SHOWN = 5;

document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-post], [data-delete]");
  if (!button) return;
  const { post, confirm: question, then } = button.dataset;
  if (question && !confirm(question)) return;
  if (!(await call(post ? "POST" : "DELETE", post ?? button.dataset.delete))) return;
  if (then) location.assign(then);
  else refresh();
});

document.addEventListener("submit", async (event) => {
  const url = event.target.dataset.resume;
  if (!url) return;
  event.preventDefault();
  const budget = Object.fromEntries(new FormData(event.target));
  if (await call("POST", url, JSON.stringify({ budget }))) refresh();
});

document.addEventListener("submit", async (event) => {
  const url = event.target.dataset.resumeMany;
  if (!url) return;
  event.preventDefault();
  const form = new FormData(event.target);
  const selection = {
    statuses: form.getAll("statuses"),
    ended_since: form.get("ended_since"),
    all_teams: form.has("all_teams"),
  };
  if (!selection.statuses.length) return notify("Tick at least one of Failed, Unconverged and Cancelled.");
  const response = await call("POST", url, JSON.stringify(selection));
  if (!response) return;
  notify(summary(await response.json()));
  refresh();
});

function summary({ resumed, refused }) {
  const total = resumed.length + refused.length;
  if (!total) return "No job ended in that way and in that time.";
  const lines = [`Resumed ${resumed.length} of ${total} jobs.`];
  for (const { id, reason } of refused.slice(0, REFUSALS_SHOWN)) lines.push(`${id}: ${reason}`);
  if (refused.length > REFUSALS_SHOWN) lines.push(`${refused.length - REFUSALS_SHOWN} more were refused.`);
  return lines.join("\n");
}

document.addEventListener("change", (event) => {
  const form = event.target.closest("form[data-on-change]");
  if (!form) return;
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`);
  refresh();
});

start();
