import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openTheatre } from './play.js';
import { storyOf } from './stories.js';

// To see a story move by move: node scripts/soak.js --story "…". To shorten a seed's: --stories 1 --seed N --shorten.

let theatre;
beforeAll(async () => void (theatre = await openTheatre()));
afterAll(() => theatre?.close());

async function expectToHold(story) {
  const fault = await theatre.play(story);
  expect(fault && `${fault.message}\n${story.slice(0, fault.moves).join('; ')}`).toBeUndefined();
}

// Whole stories that the dice once gave. They are kept as text, since a seed gives another story once a move is added.
const KEPT = JSON.parse(fs.readFileSync(new URL('kept.json', import.meta.url), 'utf8'));
test.each(Object.entries(KEPT))('every promise holds where %s', (_, story) => expectToHold(story.split('; ')));

test('every promise holds in the story of a seed', () => expectToHold(storyOf(1)));

/** The shortest stories in which a fault was once found. */
const FOUND = {
  'an outsider who missed an edit is not asked to pay again':
    'add box carol; apply; pay p1 box 1; apply; amount p1 2; apply; outsider 9 missed; apply',
  'the first apply after a reorg sends again what was lost, before it plans':
    'add box deployer; apply; pay p1 box 1; apply; reorg 1; remove p1; apply',
  'a contract that is on offer to a Safe can be offered to somebody else':
    'add vault council; apply alice; owner vault carol; apply alice',
  'a nonce that a reorg has freed does not block the proposals behind it':
    'add box council; apply; owners-reject; pay p1 box 1; apply alice; reorg 1',
  'a call does not overtake one that its hand-over waits for':
    'add box council; apply; pay p1 box 1; notBefore p1 200000; pay p2 box 2; after p2 p1; pay p3 box 3; owner box carol',
  'a waiting call goes behind an earlier one that a reorg has undone':
    'add box council; apply; pay p1 box 1; apply alice; owners-execute; amount p1 2; pay p2 box 2; apply alice; reorg 1; apply; proceed others; proceed others',
  'a queued call stays behind one that waits for its time':
    'add box timelock; apply alice bob; pay p1 box 1; notBefore p1 200000; pay p2 box 2; after p2 p1; pay p3 box 3',
  'calls keep their order behind an acceptance that waits':
    'add vault council; apply alice bob; owner vault timelock; apply alice bob; pay p1 vault 1; notBefore p1 200000; pay p2 vault 2; after p2 p1; pay p3 vault 3',
  'an account hands over, and nothing waits for ever, while a call is held up':
    'add box carol; apply; pay p1 box 1; notBefore p1 200000; pay p2 box 2; after p2 p1; pay p3 box 3; owner box timelock',
  'a stale proposal that has passed, and can never run, is not waited for':
    'add vault dao; apply; vote for; owner vault council; apply alice bob',
  'a holder that loses one role still works with another':
    'add roll compound; apply; payers roll deployer; rate roll 2',
  "a payment is made once where its member's delay is lifted while it waits":
    'add box manager; apply; pay p1 box 1; apply; member-delay 0; wait 90000; executor deployer; executor deployer',
  'a new call waits for a queued setting where a reorg has undone the acceptance before it':
    'add vault timelock; apply alice bob; wait 6000; stranger-timelock plain; rate vault 6; apply; reorg 1; pay p1 vault 1; apply',
  'a payment that was scheduled behind a rejected proposal does not keep its place':
    'add box compound; apply; rate box 4; apply alice; pay p1 box 1; apply alice; owners-reject; sign alice; sign bob; safe-execute',
  'a call keeps its turn while the new owner has yet to accept':
    'add registry council; apply alice bob; wait 6000; apply alice bob; owner registry timelock; apply alice bob; pay p1 registry 1; notBefore p1 200000; pay p2 registry 2; after p2 p1; pay p3 registry 3',
  'each payment is made once where a reorg undoes the transactions of two keys':
    'add box deployer; apply; pay p1 box 1 council; pay p2 box 2; after p2 p1; apply alice; sign bob; safe-execute; apply; reorg 2; apply',
  "an outsider's hand-over that a reorg undoes is asked for again, and is no emergency":
    'add box carol; apply; wait 10; owner box timelock; apply; outsider 9; apply; reorg 1; apply',
  'a member whose revocation a reorg undoes is seen, and revoked again': `add roll carol; apply; ${'wait 10; '.repeat(70)}owner roll council; apply; outsider 9; apply; reorg 1; apply`,
  'a proposal does not stay before the acceptance that it needs, once that is rejected':
    'add vault council; apply alice; wait 10; owners-execute; pay p1 vault 1; apply alice; reorg 1; owners-reject; apply alice',
  'a respelled row is not paid again by the new owner':
    'add box deployer; row r1 box 1 bottom; apply; owner box council; apply; respell r1 typo; apply alice bob',
  'a payment that is still to be scheduled behind a rejected proposal keeps its turn':
    'add box compound; apply; rate box 4; apply alice; pay p1 box 1; apply alice; owners-reject',
  'a stale proposal that has passed with a payment, and reverts, can be given up':
    'add roll dao; apply; owner roll manager; apply; vote for; pay p1 roll 1; apply; stranger-governor; wait 7260; stranger-governor; vote for; rate roll 6; apply',
  "a second manifest on a Safe uses the first one's MultiSend":
    'add box deployer; apply; second-pay s1 box 1 alice; owners-reject; second-pay s2 box 2 alice',
};

test.each(Object.entries(FOUND))('%s', (_, story) => expectToHold(story.split('; ')));
