import { afterAll, expect, inject, test } from 'vitest';
import { MOST_STORIES, openTheatre } from './play.js';
import { shorten, storyOf } from './stories.js';
import { Fault } from './judge.js';

// Run by scripts/soak.js.

const { stories: wanted, seed: first, story: given, shorten: shortens } = inject('soak');
const met = { stories: 0, failed: [], moves: new Map() };
let theatre;
let played = 0;

async function faultIn(story, listen) {
  if (played++ % MOST_STORIES === 0) {
    await theatre?.close();
    theatre = await openTheatre();
  }
  return theatre.play(story, listen).catch((cause) => {
    played = 0;
    return new Fault('rig', cause.stack);
  });
}

/** Tells each move, and what each command answered. */
function narrate(move, result) {
  if (!result) return console.log(move);
  const { code, transactions = [], waiting = [], diagnostics } = result;
  const lines = [
    `deploy ${move}: exit ${code}`,
    ...transactions.map(({ label }) => `  sent ${label}`),
    ...waiting.map(
      ({ kind, label, calls, stale }) => `  waits for ${stale ? 'stale ' : ''}${kind}: ${label ?? calls.join('; ')}`,
    ),
    ...diagnostics.map(({ severity, code, message }) => `  ${severity}[${code}] ${message}`),
  ];
  console.log(lines.map((line) => `    ${line}`).join('\n'));
}

function count(move, result) {
  const [verb] = move.split(' ');
  if (!result) met.moves.set(verb, (met.moves.get(verb) ?? 0) + 1);
}

async function play(name, story, listen) {
  const fault = await faultIn(story, listen);
  met.stories++;
  console.log(`${name}: ${fault?.message ?? 'holds'}`);
  if (!fault) return;
  met.failed.push(name);
  const fails = async (shorter) => (await faultIn(shorter))?.rule === fault.rule;
  const told = story.slice(0, fault.moves);
  console.log(`  node scripts/soak.js --story "${(shortens ? await shorten(told, fails) : told).join('; ')}"`);
}

test('stories', { timeout: 0 }, async () => {
  if (given) for (const story of given) await play('the story', story.split(/\s*;\s*/), narrate);
  else for (let seed = first; seed < first + wanted; seed++) await play(`seed ${seed}`, storyOf(seed), count);
  expect(met.failed).toEqual([]);
});

afterAll(async () => {
  await theatre?.close();
  console.log(`${met.stories} stories, of which ${met.failed.length} failed`);
  console.log(
    [...met.moves]
      .sort()
      .map((pair) => pair.join(' '))
      .join(', '),
  );
});
