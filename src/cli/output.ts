import { styleText } from 'node:util';
import { redact } from '../base/secrets.js';
import { printable } from '../base/text.js';

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

/** Styles travel beside the text, never in it, so that all text can be made harmless just before it is written. */
export type Span = string | { text: string; style: Style };
export type Line = Span | Span[];

export function styled(style: Style, text: string): Span {
  return { text, style };
}

/** Text with no secret in it, and nothing that could steer a terminal. */
export function harmless(text: string): string {
  return printable(redact(text));
}

let held: (() => void)[] | undefined;

/** Keeps other networks' lines from burying a question. Returns the way to let them through. */
export function holdOutput(): () => void {
  const waiting: (() => void)[] = (held = []);
  return () => {
    held = undefined;
    for (const write of waiting) write();
  };
}

export function print(lines: Line[], stream: NodeJS.WriteStream = process.stdout): void {
  if (held) return void held.push(() => print(lines, stream));
  const colours = stream.isTTY && stream.hasColors();
  const show = (span: Span) => {
    if (typeof span === 'string') return harmless(span);
    return colours ? styleText(span.style, harmless(span.text)) : harmless(span.text);
  };
  if (lines.length > 0) stream.write(lines.map((line) => `${[line].flat().map(show).join('').trimEnd()}\n`).join(''));
}

/** Values are redacted one by one, so that no secret can break the document's shape. */
export function jsonText(document: unknown, indent?: number): string {
  const text = JSON.stringify(
    document,
    (_key, value: unknown) => (typeof value === 'string' ? redact(value) : value),
    indent,
  );
  return `${text.split('\n').map(printable).join('\n')}\n`;
}

export function printJson(document: unknown, indent: number | undefined = 2): void {
  process.stdout.write(jsonText(document, indent));
}

/** Rows whose columns line up. A cell too long for that pushes the rest of its own row along. */
export function table(rows: Span[][], { indent = '  ', widest = 52 } = {}): Line[] {
  const lengthOf = (span: Span | undefined) => (typeof span === 'object' ? span.text : (span ?? '')).length;
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach(
      (cell, column) => (widths[column] = Math.max(widths[column] ?? 0, lengthOf(cell) > widest ? 0 : lengthOf(cell))),
    );
  }
  return rows.map((row) => [
    indent,
    ...row.flatMap((cell, column) => [cell, ' '.repeat(Math.max(0, widths[column]! - lengthOf(cell)) + 2)]),
  ]);
}

/** The command as this user has to type it: one who came through npx has no `deploy` on their path. */
export const DEPLOY = process.env.npm_command === 'exec' ? 'npx deploy' : 'deploy';
