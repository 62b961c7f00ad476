// Calls to the service, and the notice that says when one fails.

export function notify(message) {
  const notice = document.getElementById("notice");
  notice.textContent = message;
  notice.hidden = !message;
}

/** The response if it is a success. Otherwise the notice gives the cause, and the result is null. */
export async function call(method, url, body, headers = {}) {
  const csrf = document.querySelector("meta[name=csrf-token]").content;
  try {
    const response = await fetch(url, { method, body, headers: { "X-CSRF-Token": csrf, ...headers } });
    if (response.ok) {
      notify("");
      return response;
    }
    notify((await response.json()).detail);
  } catch {
    notify("The service cannot be reached.");
  }
  return null;
}
