// Requests made for a page that is already open. They name its business, which another tab may have switched.

export const business = document.body.dataset.business;

export function inBackground(address, { stamp, signal, ...options } = {}) {
  const url = new URL(address, location.href);
  if (business) url.searchParams.set("business", business);
  const timeout = AbortSignal.timeout(30_000);
  return fetch(url, {
    ...options,
    headers: { "X-Background": stamp || "1" },
    signal: signal && AbortSignal.any ? AbortSignal.any([signal, timeout]) : (signal ?? timeout),
  });
}

export async function pageIn(response) {
  return new DOMParser().parseFromString(await response.text(), "text/html");
}
