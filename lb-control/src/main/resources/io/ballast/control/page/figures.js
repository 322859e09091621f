// Numbers as people read them. A figure that is not known yet is null, and shows as a dash.

const orDash = format => value => (value === null ? '–' : format(value));
const rounded = value => Number(value.toPrecision(3)).toLocaleString('en');

export const count = value => value.toLocaleString('en');
export const perSecond = orDash(value => `${value < 10 ? Number(value.toFixed(1)) : count(Math.round(value))}/s`);
export const percent = orDash(share => `${(share * 100).toFixed(share > 0 && share < 0.01 ? 2 : 1)}%`);

export const bytesPerSecond = orDash(value => {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${rounded(Math.round(value) / 1000 ** power)} ${['B', 'kB', 'MB', 'GB'][power]}/s`;
});

export const time = orDash(seconds => {
  if (seconds < 0.0009995) return `${rounded(seconds * 1e6)} µs`;
  return seconds < 0.9995 ? `${rounded(seconds * 1e3)} ms` : `${rounded(seconds)} s`;
});

export function age(milliseconds) {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const [unit, size] = [['d', 86400], ['h', 3600], ['min', 60]].find(([, size]) => seconds >= 2 * size) ?? ['s', 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

/** The one way that words reach the page. Unchanged text is left alone, so that a selection survives. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
