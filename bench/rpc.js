import http from 'node:http';
import { buffer } from 'node:stream/consumers';

const agent = new http.Agent({ keepAlive: true, noDelay: true });

export function post(url, body) {
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', agent, headers: { 'content-type': 'application/json' } };
    const request = http.request(url, options, (response) => resolve(buffer(response)));
    request.on('error', reject).end(body);
  });
}

export function rpcAt(url) {
  return async (method, ...params) => {
    const { result, error } = JSON.parse(await post(url, JSON.stringify({ jsonrpc: '2.0', id: 1, method, params })));
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  };
}
