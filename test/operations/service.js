import { once } from 'node:events';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { Contract, getAddress, recoverAddress } from 'ethers';
import { onTestFinished } from 'vitest';
import { require } from './rig.js';

const { abi } = require('@safe-global/safe-smart-account/build/artifacts/contracts/Safe.sol/Safe.json');
const FIELDS = 'to value data operation safeTxGas baseGas gasPrice gasToken refundReceiver nonce'.split(' ');

/**
 * The Safe Transaction Service on loopback, for owners that are keys. It makes the checks of the real one's request
 * serializers, against the chain: the hash, the nonce, the sender and each signature. Its pages hold one entry.
 */
export async function startService(chain, apiKey) {
  const safeAt = (address) => new Contract(address, abi, chain.provider);
  const refuse = (status, message) => Promise.reject(Object.assign(new Error(message), { status }));

  async function confirm(entry, signature) {
    const owner = recoverAddress(entry.safeTxHash, signature);
    if (!(await safeAt(entry.safe).isOwner(owner))) await refuse(400, `${owner} is no owner`);
    if (!entry.confirmations.some((each) => each.owner === owner))
      entry.confirmations.push({ owner, signature, signatureType: 'EOA' });
    return owner;
  }

  async function propose(address, body) {
    if (address !== getAddress(address)) await refuse(422, 'bad checksum');
    const safe = safeAt(address);
    const safeTxHash = await safe.getTransactionHash(...FIELDS.map((name) => body[name]));
    if (safeTxHash !== body.contractTransactionHash) await refuse(422, 'the hash does not match');
    if (body.nonce < (await safe.nonce())) await refuse(422, 'the nonce is used');
    const fields = Object.fromEntries(FIELDS.map((name) => [name, body[name]]));
    const stored = { ...fields, nonce: String(body.nonce), data: body.data === '0x' ? null : body.data };
    const entry = { ...stored, safe: address, safeTxHash, confirmations: [] };
    if ((await confirm(entry, body.signature)) !== body.sender) await refuse(422, 'the sender has not signed');
    service.queue.push(entry);
  }

  async function answer(request) {
    if (service.down) await refuse(503, 'down');
    if (request.headers.authorization !== `Bearer ${apiKey}`) await refuse(401, 'no API key');
    const { pathname, searchParams } = new URL(request.url, service.url);
    const subject = /0x\w+/.exec(pathname)?.[0];
    switch (`${request.method} ${pathname.replace(subject, '*')}`) {
      case 'GET /api/v1/safes/*/':
        return [200, { address: subject, nonce: String(await safeAt(subject).nonce()) }];
      case 'GET /api/v2/safes/*/multisig-transactions/': {
        const [least, offset] = ['nonce__gte', 'offset'].map((name) => Number(searchParams.get(name)));
        const all = service.queue.filter(({ safe, nonce }) => safe === subject && Number(nonce) >= least);
        const next = offset + 1 < all.length ? `${service.url}/next` : null;
        return [200, { count: all.length, next, previous: null, results: all.slice(offset, offset + 1) }];
      }
      case 'POST /api/v2/safes/*/multisig-transactions/':
        return [201, await propose(subject, await json(request))];
      case 'POST /api/v1/multisig-transactions/*/confirmations/': {
        const entry = service.queue.find(({ safeTxHash }) => safeTxHash === subject) ?? (await refuse(404, 'unknown'));
        const { signature } = await json(request);
        await confirm(entry, signature);
        return [201, { signature }];
      }
      default:
        return refuse(404, 'no such path');
    }
  }

  const server = http.createServer(async (request, response) => {
    const [status, body] = await answer(request).catch((cause) => [cause.status ?? 500, { detail: cause.message }]);
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.closeAllConnections(), server.close()));
  const service = { url: `http://127.0.0.1:${server.address().port}/api`, queue: [], down: false, confirm, propose };
  return service;
}
