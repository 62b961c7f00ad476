// What every page's buttons and forms do.
import { refresh, start } from "./live.js";
import { call } from "./service.js";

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

document.addEventListener("change", (event) => {
  const form = event.target.closest("form[data-on-change]");
  if (!form) return;
  history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`);
  refresh();
});

start();
