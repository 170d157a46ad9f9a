import { median } from './report.mjs';

const PANELS = {
  'A sampled span at each step': [
    ['before: jaeger-client', 'sampled, UDP binary: jaeger-client'],
    ['1. the alias', 'sampled, UDP binary: bridge'],
    ['2. register, activateSpans', 'activateSpans, sampled: bridge, registered'],
    ['3. the OTel API', 'OTel API, sampled, Thrift: bridge, registered'],
    ['4. OTLP', 'OTel API, OTLP: bridge, registered'],
    ['after: the stock SDK', 'OTel API, OTLP: stock SDK'],
  ],
  'An unsampled span at each step': [
    ['before: jaeger-client', 'unsampled: jaeger-client'],
    ['1. the alias', 'unsampled: bridge'],
    ['2. register, activateSpans', 'activateSpans, unsampled: bridge, registered'],
    ['3 and 4. the OTel API', 'OTel API, unsampled: bridge, registered'],
    ['after: the stock SDK', 'OTel API, unsampled: stock SDK'],
  ],
};

/** Bars of CPU time for each span, as SVG. Each panel has its own scale. */
export function drawChart(results) {
  const shapes = [];
  let y = 0;
  for (const [title, bars] of Object.entries(PANELS)) {
    const values = bars.map(([, name]) => median(results.get(name), 'micros'));
    shapes.push(`<text x="12" y="${(y += 30)}" font-weight="bold">${title}: CPU µs, less is better</text>`);
    for (const [index, [label]] of bars.entries()) {
      const width = Math.round((values[index] / Math.max(...values)) * 380);
      const fill = /^\d/.test(label) ? '#1a7f64' : '#9aa4ae';
      y += 24;
      shapes.push(
        `<text x="190" y="${y}" text-anchor="end">${label}</text>`,
        `<rect x="200" y="${y - 13}" width="${width}" height="17" fill="${fill}"/>`,
        `<text x="${206 + width}" y="${y}">${values[index].toFixed(2)}</text>`,
      );
    }
    y += 8;
  }
  const open = `<svg xmlns="http://www.w3.org/2000/svg" width="640" height="${y + 12}" font-family="sans-serif" font-size="13">`;
  return [open, '<rect width="100%" height="100%" fill="white"/>', ...shapes, '</svg>\n'].join('\n');
}
