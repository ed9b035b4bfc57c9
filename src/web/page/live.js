// Runs a round of loading after each commit, at a pace that spares the daemon.
import { ApiError, get } from "./api.js";

const WAIT_SECONDS = 5;
const LEAST_PAUSE_MS = 300;
const LONGEST_RETRY_MS = 5000;

/** @param {number} milliseconds @returns {Promise<void>} */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A browser has few connections to a host, so hidden tabs must not hold them. */
async function untilVisible() {
  if (!document.hidden) return;
  await new Promise((resolve) =>
    document.addEventListener("visibilitychange", resolve, { once: true }));
}

/** @param {unknown} error @returns {boolean} */
export const isRefusal = (error) => error instanceof ApiError && [401, 403].includes(error.status);

/**
 * Goes on until the daemon refuses the token or `signal` is aborted.
 * @param {(commit: number) => Promise<void>} refresh
 * @param {(error: unknown) => void} fail
 * @param {AbortSignal} signal
 */
export async function follow(refresh, fail, signal) {
  /** @type {Record<string, number>} */
  let query = {};
  let retry = LEAST_PAUSE_MS;
  while (!signal.aborted) {
    try {
      const { commit } = await get("/v1/changes", query);
      if (signal.aborted) return;
      const start = performance.now();
      await refresh(commit);
      query = { since: commit, wait: WAIT_SECONDS };
      retry = LEAST_PAUSE_MS;
      await sleep(Math.max(LEAST_PAUSE_MS, 3 * (performance.now() - start)));
    } catch (error) {
      if (signal.aborted) return;
      fail(error);
      if (isRefusal(error)) return;
      query = {};
      await sleep(retry);
      retry = Math.min(2 * retry, LONGEST_RETRY_MS);
    }
    await untilVisible();
  }
}
