export function median(runs, figure) {
  const values = runs.map((run) => run[figure]).sort((a, b) => a - b);
  return (values[values.length >> 1] + values[(values.length - 1) >> 1]) / 2;
}
