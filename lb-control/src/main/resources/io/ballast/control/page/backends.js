import { drawSpark } from './charts.js';
import { age, bytesPerSecond, count, percent, perSecond, setText, time } from './figures.js';
import { History } from './history.js';

/** Only the backends on show have a history, so memory is bounded as the document is. */
let histories = new Map();

/** Makes a parent hold one copy of a template for each item. Elements are reused, so that focus survives. */
export function repeat(parent, template, items, fill) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(template.content.firstElementChild.cloneNode(true));
  items.forEach((item, at) => fill(parent.children[at], item));
}

export function showBackends(service, uptimeMs, basis, axis) {
  const rows = service.backends.map(backend => {
    const key = `${service.name} ${backend.address}`;
    const history = histories.get(key) ?? new History();
    history.add(uptimeMs, { ...backend.traffic, accepted: service.traffic.connections });
    const [part, whole] = basis === 'open'
      ? [backend.traffic.active, service.traffic.active]
      : [history.growth('connections'), history.growth('accepted')];
    return { ...backend, key, history, realShare: whole > 0 ? Math.min(1, part / whole) : null };
  });
  histories = new Map(rows.map(row => [row.key, row.history]));
  const fullBar = Math.max(1e-9, ...rows.flatMap(row => [row.share, row.realShare ?? 0]));
  repeat(document.getElementById('rows'), document.getElementById('row'), rows, (element, row) => {
    const part = name => element.querySelector(`.${name}`);
    element.className = row.condition;
    for (const [name, text] of Object.entries(texts(row))) setText(part(name), text);
    part('table-bar').style.width = `${(100 * row.share) / fullBar}%`;
    part('real-bar').style.width = `${(100 * (row.realShare ?? 0)) / fullBar}%`;
    drawSpark(part('spark'), row.latency, axis);
  });
}

function texts(row) {
  const toClient = row.history.rate('bytes_to_client');
  const hiddenState = row.state !== 'enabled' && row.state !== row.condition;
  return {
    address: row.address,
    traits: [
      row.name,
      row.source && `from ${row.source}`,
      `weight ${row.weight}`,
      row.priority > 1 ? `priority ${row.priority}` : row.priority > 0 && 'backup',
      row.slow_start < 1 && `slow start at ${percent(row.slow_start)}`,
      hiddenState && row.state,
    ].filter(Boolean).join(' · '),
    pill: row.condition,
    since: sinceText(row),
    reason: row.reason ?? (row.condition === 'unknown' ? 'waiting for its first check' : ''),
    'table-share': percent(row.share),
    'real-share': percent(row.realShare),
    open: count(row.traffic.active),
    new: perSecond(row.history.rate('connections')),
    bytes: bytesPerSecond(toClient === null ? null : toClient + row.history.rate('bytes_to_backend')),
    p50: time(row.latency.p50),
    p99: time(row.latency.p99),
  };
}

function sinceText(row) {
  const showsHealth = row.condition === 'up' || row.condition === 'down';
  return showsHealth && row.health_age_ms !== null ? `for ${age(row.health_age_ms)}` : '';
}
