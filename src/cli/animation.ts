import { Listr } from 'listr2';
import type { SlipwayEvent } from '../operations/options.js';
import { withCommands } from './command.js';
import { describeCount, lineOf, type Display } from './display.js';
import { harmless, print, type Line } from './output.js';

/** A longer wave is shown as a count: a list that outgrows the screen cannot be redrawn. */
const LISTED = 15;

interface Scene {
  /** False for an event that it cannot show, which is then printed as a line. */
  hear(event: SlipwayEvent): boolean;
  end(): void;
}

/** Progress on a terminal: a spinner for the rehearsal and other long work, and a list for each wave. */
export function animate(): Display {
  let shown: Promise<unknown> = Promise.resolve();
  let scene: Scene | undefined;
  /** Whatever is drawn takes its turn, so that lines never land in the middle of a list. */
  const then = (draw: () => unknown) => {
    scene?.end();
    scene = undefined;
    shown = shown.then(draw);
  };
  const show = (lines: Line[]) => then(() => print(lines));
  function begin(next: Scene & { list: Listr }): void {
    then(() => next.list.run().catch(() => undefined));
    scene = next;
  }

  return {
    hear(event) {
      const line = lineOf(event);
      if (event.type === 'wave') begin(waveScene(line as string, event.labels));
      else if (event.type === 'rehearse') begin(spinnerScene('Rehearsing'));
      else if (scene?.hear(event)) return;
      else if (event.type === 'progress' && event.done < event.total) begin(spinnerScene(describeCount(event)));
      else if (line) show([line]);
    },
    show,
    async stopAnimation() {
      then(() => undefined);
      await shown;
    },
  };
}

function spinnerScene(title: string): Scene & { list: Listr } {
  const over = deferred();
  let row = { title };
  const list = new Listr([{ title, task: (_context, task) => ((row = task), over.promise) }], {
    rendererOptions: { clearOutput: true },
    registerSignalListeners: false,
  });
  return {
    list,
    hear(event) {
      if (event.type !== 'progress') return false;
      row.title = event.done < event.total ? describeCount(event) : 'Rehearsing';
      return true;
    },
    end: over.resolve,
  };
}

function waveScene(title: string, labels: string[]): Scene & { list: Listr } {
  const rows = labels.map((label) => ({ label, confirmed: false, over: deferred() }));
  const notes: string[] = [];
  let parent: { title: string; output: string } | undefined;
  const update = () => {
    const count = rows.filter(({ confirmed }) => confirmed).length;
    if (parent) parent.title = count < rows.length ? `${title}, ${count} confirmed` : title;
    if (parent && notes.length > 0) parent.output = notes.slice(-5).join('\n');
  };
  const taskOf = (label: string, some: typeof rows) => ({
    title: harmless(label),
    async task() {
      await Promise.all(some.map(({ over }) => over.promise));
      if (some.some(({ confirmed }) => !confirmed)) throw new Error(`${harmless(label)} (not confirmed)`);
    },
  });
  const tasks =
    rows.length > LISTED
      ? [taskOf(`${labels[0]}, … ${labels.at(-1)}`, rows)]
      : rows.map((row) => taskOf(row.label, [row]));
  const list = new Listr(
    [
      {
        title,
        rendererOptions: { persistentOutput: true },
        task(_context, task) {
          parent = task;
          update();
          return task.newListr(tasks, { concurrent: true, exitOnError: false });
        },
      },
    ],
    { rendererOptions: { collapseSubtasks: false }, registerSignalListeners: false },
  );
  return {
    list,
    hear(event) {
      const open = rows.filter(({ confirmed }) => !confirmed);
      const row = event.type === 'confirmed' && open.find(({ label }) => label === event.label);
      if (row) {
        row.confirmed = true;
        row.over.resolve();
      }
      // Once all are confirmed, the list is no longer redrawn.
      else if (event.type === 'notice' && open.length > 0) notes.push(harmless(withCommands(event.message)));
      else return false;
      update();
      return true;
    },
    end: () => rows.forEach(({ over }) => over.resolve()),
  };
}

function deferred(): { promise: Promise<void>; resolve: () => void } {
  let resolve = () => {};
  const promise = new Promise<void>((done) => (resolve = done));
  return { promise, resolve };
}
