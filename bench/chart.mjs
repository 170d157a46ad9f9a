import { median } from './report.mjs';

const PANELS = {
  'Sampled span over UDP': [
    ['bridge, binary', 'sampled, UDP binary: bridge'],
    ['bridge, compact', 'sampled, UDP compact: bridge'],
    ['jaeger-client', 'sampled, UDP binary: jaeger-client'],
    ['OTel shim', 'sampled, UDP binary: OTel shim'],
  ],
  'Sampled span over HTTP': [
    ['bridge', 'sampled, HTTP: bridge'],
    ['jaeger-client', 'sampled, HTTP: jaeger-client'],
  ],
  'Unsampled span': [
    ['bridge', 'unsampled: bridge'],
    ['jaeger-client', 'unsampled: jaeger-client'],
    ['OTel shim', 'unsampled: OTel shim'],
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
      const width = Math.round((values[index] / Math.max(...values)) * 430);
      const fill = label.startsWith('bridge') ? '#1a7f64' : '#9aa4ae';
      y += 24;
      shapes.push(
        `<text x="130" y="${y}" text-anchor="end">${label}</text>`,
        `<rect x="140" y="${y - 13}" width="${width}" height="17" fill="${fill}"/>`,
        `<text x="${146 + width}" y="${y}">${values[index].toFixed(2)}</text>`,
      );
    }
    y += 8;
  }
  const open = `<svg xmlns="http://www.w3.org/2000/svg" width="640" height="${y + 12}" font-family="sans-serif" font-size="13">`;
  return [open, '<rect width="100%" height="100%" fill="white"/>', ...shapes, '</svg>\n'].join('\n');
}
