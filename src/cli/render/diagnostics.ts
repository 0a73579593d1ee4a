import type { Diagnostic, Place } from '../../base/errors.js';
import { harmless, styled, type Line } from '../output.js';

/** Of a very long line, this much is shown on each side of the place. */
const CONTEXT = 80;

export function renderDiagnostics(diagnostics: Diagnostic[]): Line[] {
  return diagnostics.flatMap((diagnostic, index) => [...(index > 0 ? [''] : []), ...render(diagnostic)]);
}

function render({ severity, code, message, hint, place, details = [] }: Diagnostic): Line[] {
  const colour = severity === 'error' ? 'red' : 'yellow';
  const where = place ? `${place.file}:${place.line}:${place.column}  ` : '';
  const heading = [styled('bold', where), styled(colour, `${severity}[${code}]`), `  ${message}`];
  const rest = details.flatMap((detail) => detail.split('\n')).map((detail) => `    ${detail}`);
  if (!place?.source) return [heading, ...rest, ...(hint ? [`    ${hint}`] : [])];

  const { text, offset, length } = excerpt(place);
  const gutter = String(place.line).padStart(5);
  const blank = styled('dim', `${' '.repeat(gutter.length)} | `);
  const marks = [blank, ' '.repeat(offset), styled(colour, '^'.repeat(length))];
  const fits = hint !== undefined && offset + length + hint.length < 100;
  const advice = fits ? [[...marks, ` ${hint}`]] : [marks, ...(hint ? [[blank, hint]] : [])];
  return [heading, [styled('dim', `${gutter} | `), text], ...advice, ...rest];
}

function excerpt({ source, column, length }: Place): { text: string; offset: number; length: number } {
  const line = harmless(source.replaceAll('\t', ' '));
  const start = Math.max(0, column - 1 - CONTEXT);
  const marked = Math.max(1, Math.min(length, CONTEXT, line.length - column + 1));
  const end = column - 1 + marked + CONTEXT;
  const text = `${start > 0 ? '…' : ''}${line.slice(start, end)}${end < line.length ? '…' : ''}`;
  return { text, offset: column - 1 - start + (start > 0 ? 1 : 0), length: marked };
}
