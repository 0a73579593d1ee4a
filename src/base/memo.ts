/** Makes `compute` run once for each key. */
export function memoise<K, V>(compute: (key: K) => V): (key: K) => V {
  const known = new Map<K, V>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as V;
  };
}

/** Makes `derive` run once for each object, without keeping the object alive. */
export function weakly<K extends object, V>(derive: (key: K) => V): (key: K) => V {
  const known = new WeakMap<K, V>();
  return (key) => {
    if (!known.has(key)) known.set(key, derive(key));
    return known.get(key)!;
  };
}

/** Makes `compute` run again only when an argument differs from the last time. */
export function lastly<A extends unknown[], V>(compute: (...args: A) => V): (...args: A) => V {
  let last: { args: A; value: V } | undefined;
  return (...args) => {
    if (last?.args.length !== args.length || last.args.some((it, index) => it !== args[index]))
      last = { args, value: compute(...args) };
    return last.value;
  };
}

export interface Memo {
  <T>(key: unknown[], ask: () => Promise<T>): Promise<T>;
  /** The answer, if it has been asked for. */
  recall<T>(key: unknown[]): T | undefined;
}

/** Remembers answers by a key whose case does not matter, and forgets failures. */
export function memo(): Memo {
  const answers = new Map<string, Promise<unknown>>();
  const textOf = (key: unknown[]) => JSON.stringify(key).toLowerCase();
  function once<T>(key: unknown[], ask: () => Promise<T>): Promise<T> {
    const text = textOf(key);
    let answer = answers.get(text) as Promise<T> | undefined;
    if (!answer) {
      answers.set(text, (answer = ask()));
      answer.catch(() => answers.delete(text));
    }
    return answer;
  }
  return Object.assign(once, { recall: <T>(key: unknown[]) => answers.get(textOf(key)) as T | undefined });
}
