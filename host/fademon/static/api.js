// Requests to the host. Paths are relative, so the dashboard also works under a proxy's prefix.

const PATIENCE_MS = 120_000;

export class ApiError extends Error {
  /** `status` is 0 if the host did not answer. `errors` says what is wrong by field. */
  constructor(status, detail, errors = {}) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

/** Lists repeat their key; null and empty values are left out. */
export function withQuery(path, parameters = {}) {
  const pairs = Object.entries(parameters)
    .flatMap(([key, values]) => [values].flat().map((value) => [key, value]))
    .filter(([, value]) => value !== null && value !== undefined && value !== "");
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

export function get(path, parameters, patienceMs = PATIENCE_MS) {
  return request(withQuery(path, parameters), { signal: AbortSignal.timeout(patienceMs) });
}

export function send(method, path, body, signal = AbortSignal.timeout(PATIENCE_MS)) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method, headers, body: JSON.stringify(body), signal });
}

async function request(address, options) {
  let response, text;
  try {
    response = await fetch(address, options);
    text = await response.text();
  } catch {
    throw new ApiError(0, "the host does not answer");
  }
  const isJson = text && response.headers.get("Content-Type")?.includes("json");
  const content = isJson ? JSON.parse(text) : null;
  if (response.ok) return content;
  const detail = content?.detail ?? `the host answered with status ${response.status}`;
  throw new ApiError(response.status, detail, content?.errors);
}
