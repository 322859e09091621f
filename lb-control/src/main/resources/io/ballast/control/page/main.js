import { repeat, showBackends } from './backends.js';
import { drawLatency, drawThroughput, latencyAxis } from './charts.js';
import { age, bytesPerSecond, count, perSecond, setText, time } from './figures.js';
import { History } from './history.js';

const POLL_MS = 1000;
const PATIENCE_MS = 4000;
const CONDITIONS = ['up', 'draining', 'leaving', 'unknown', 'ejected', 'down'];
const PHASES = { ready: ['live', 'up'], starting: ['starting', 'degraded'], shutting_down: ['shutting down', 'degraded'] };

const byId = id => document.getElementById(id);
const main = document.querySelector('main');
let page = 0;
let shown = { name: null, history: null };
let answeredAt = null;
let newestPoll = 0;
let timer;

/** Asks now, and again after each answer. A hidden tab asks nothing, and an overtaken answer is dropped. */
async function poll() {
  clearTimeout(timer);
  const thisPoll = ++newestPoll;
  const data = await fetchData().catch(() => null);
  if (thisPoll !== newestPoll) return;
  if (!document.hidden) timer = setTimeout(poll, POLL_MS);
  if (data) show(data);
  else showSilence();
}

async function fetchData() {
  const service = new URLSearchParams(location.hash.slice(1)).get('service') ?? '';
  const query = new URLSearchParams({ service, filter: byId('filter').value, page });
  const reply = await fetch(`page/data?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return reply.ok ? reply.json() : null;
}

function showPhase(text, tone, alert) {
  setText(byId('phase'), text);
  byId('phase').className = `pill ${tone}`;
  setText(byId('alert'), alert);
  byId('alert').hidden = !alert;
  main.classList.toggle('stale', Boolean(alert));
}

function showSilence() {
  const figures = answeredAt ? ` These figures are from ${answeredAt.toLocaleString()}.` : '';
  showPhase('no answer', 'down', `The balancer is not answering.${figures} Still trying.`);
  setText(byId('uptime'), '');
  document.title = 'No answer · Ballast';
}

function show(data) {
  answeredAt = new Date();
  showPhase(...PHASES[data.phase], '');
  setText(byId('uptime'), `running for ${age(data.uptime_ms)}`);
  const down = data.services.reduce((sum, tab) => sum + (tab.conditions.down ?? 0), 0);
  document.title = down ? `${count(down)} down · Ballast` : 'Ballast';
  repeat(byId('tabs'), byId('tab'), data.services, (link, { name, conditions }) => {
    link.href = `#${new URLSearchParams({ service: name })}`;
    link.ariaCurrent = name === data.shown.name;
    link.firstChild.className = `dot ${!conditions.up ? 'down' : conditions.down ? 'degraded' : 'up'}`;
    setText(link.lastChild, conditions.down ? `${name} (${count(conditions.down)} down)` : name);
  });
  main.hidden = !data.shown;
  if (data.shown) {
    showConditions(data.services.find(tab => tab.name === data.shown.name).conditions);
    showService(data.shown, data.uptime_ms);
    showPager(data.shown);
  }
}

function showConditions(conditions) {
  const present = CONDITIONS.filter(name => conditions[name]);
  const total = present.reduce((sum, name) => sum + conditions[name], 0);
  const problems = present.filter(name => name !== 'up').map(name => `${count(conditions[name])} ${name}`);
  setText(byId('up'), `${count(conditions.up ?? 0)} of ${count(total)}`);
  setText(byId('problems'), problems.reverse().join(', ') || (total ? 'none needs attention' : 'none is configured'));
  byId('conditions').replaceChildren(...present.map(name => {
    const segment = Object.assign(document.createElement('i'), { className: name });
    segment.style.flexGrow = conditions[name];
    return segment;
  }));
}

function showService(service, uptimeMs) {
  if (shown.name !== service.name) shown = { name: service.name, history: new History() };
  const { history } = shown;
  history.add(uptimeMs, service.traffic);
  const texts = {
    name: service.name,
    placement: `algorithm ${service.algorithm} · hash ${service.hash}${service.in_kernel ? ' · in the kernel' : ''}`,
    open: count(service.traffic.active),
    accepted: `${count(service.traffic.connections)} accepted in all`,
    new: perSecond(history.rate('connections')),
    failed: service.in_kernel ? '' : `failed dials ${perSecond(history.rate('failed_dials'))}`,
    median: time(service.latency.p50),
    sources: service.failing_sources.join(' '),
    tail: service.in_kernel ? 'only the proxy measures it' : `p99 ${time(service.latency.p99)}`,
    'to-client': `to clients ${bytesPerSecond(history.rate('bytes_to_client'))}`,
    'to-backend': `to backends ${bytesPerSecond(history.rate('bytes_to_backend'))}`,
  };
  for (const [id, text] of Object.entries(texts)) setText(byId(id), text);
  byId('sources').hidden = !texts.sources;
  const axis = latencyAxis(service.latency);
  drawThroughput(byId('throughput'), history);
  drawLatency(byId('latency'), service.latency, axis);
  showBackends(service, uptimeMs, byId('basis').value, axis);
}

function showPager(service) {
  page = service.page;
  const first = page * service.page_size;
  const end = first + service.backends.length;
  const range = `${count(first + 1)} to ${count(end)} of ${count(service.matching)}, problems first`;
  setText(byId('range'), service.matching ? range : 'No backend to show');
  byId('previous').disabled = page === 0;
  byId('next').disabled = end === service.matching;
  byId('previous').hidden = byId('next').hidden = service.matching <= service.page_size;
}

function turnTo(number) {
  page = Math.max(0, number);
  poll();
}

byId('previous').addEventListener('click', () => turnTo(page - 1));
byId('next').addEventListener('click', () => turnTo(page + 1));
byId('filter').addEventListener('input', () => turnTo(0));
byId('basis').addEventListener('change', poll);
window.addEventListener('hashchange', () => turnTo(0));
document.addEventListener('visibilitychange', poll);
poll();
