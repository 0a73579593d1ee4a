import type { Fork } from '../types.js';

/** Runs `work`, and then takes back all that it did to the fork. */
export async function onSnapshot<T>(fork: Fork, work: () => Promise<T>): Promise<T> {
  const restore = await fork.snapshot();
  try {
    return await work();
  } finally {
    await restore();
  }
}
