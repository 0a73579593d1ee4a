import path from 'node:path';
import { expect, test } from 'vitest';
import { readText } from '../../src/base/text.ts';
import { project, refusal } from './project.js';

const text = '# 日本語\nname: café 🚀\n';
const read = (bytes, options) => readText(path.join(project({ file: bytes }), 'file'), options);
const little = (content) => Buffer.from(content, 'utf16le');

test.each([
  ['UTF-8 with a mark', `\uFEFF${text}`],
  ['CRLF', text.replaceAll('\n', '\r\n')],
  ['CR', text.replaceAll('\n', '\r')],
  ['UTF-16LE with a mark', little(`\uFEFF${text}`)],
  ['UTF-16BE with a mark', little(`\uFEFF${text}`).swap16()],
  ['UTF-16LE', little(text)],
  ['UTF-16BE', little(text).swap16()],
])('reads %s', (_name, bytes) => expect(read(bytes)).toBe(text));

test('names a code page as the cause, at the first byte that shows it', () => {
  const [found] = refusal(() => read(Buffer.from('a: 1\r\nname: café\n', 'latin1'))).diagnostics;
  expect(found).toMatchObject({ code: 'bad-encoding', place: { line: 2, column: 10, source: '' } });
  expect(found.message).toContain('code page');
});

test('refuses UTF-16 that was appended to UTF-8', () => {
  const mixed = Buffer.concat([Buffer.from('A=1\r\n'), little('B=2\r\n'), Buffer.from('\n')]);
  expect(refusal(() => read(mixed)).diagnostics).toMatchObject([{ code: 'bad-encoding', place: { line: 2 } }]);
});

test('refuses a file over the limit, a folder and what is not there', () => {
  const folder = project({});
  expect(refusal(() => read(text, { maxBytes: 4 })).code).toBe('file-too-large');
  expect(() => readText(folder)).toThrow('is a folder');
  expect(refusal(() => readText(path.join(folder, 'none', 'file'))).code).toBe('file-not-found');
});
