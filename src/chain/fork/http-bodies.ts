import type net from 'node:net';

// Slipway and its own anvil exchange several messages for each transaction of a rehearsal, one after the other. Node's
// HTTP client and server take longer over each than anvil does. anvil always states the length of what it sends.

/** Hands on the body of each HTTP message that arrives. */
export function onBodies(socket: net.Socket, take: (body: string) => void): void {
  let chunks: Buffer[] = [];
  let missing: number | undefined;
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    if (missing === undefined) {
      const start = Buffer.concat(chunks);
      const end = start.indexOf('\r\n\r\n');
      if (end < 0) return;
      chunks = [start.subarray(end + 4)];
      const [, length = 0] = /^content-length: *(\d+)/im.exec(start.toString('latin1', 0, end)) ?? [];
      missing = Number(length) - chunks[0]!.length;
    } else missing -= chunk.length;
    if (missing > 0) return;
    // Neither side sends again before it has been answered, so nothing follows the body.
    const body = Buffer.concat(chunks).toString();
    [chunks, missing] = [[], undefined];
    take(body);
  });
}

/** `head` is the first line, and any headers of the sender's own. */
export function writeJson(socket: net.Socket, head: string, content: unknown): void {
  const body = JSON.stringify(content);
  socket.write(
    `${head}\r\ncontent-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
  );
}
