// The results as a Markdown table, and as a plot of each ratio against its goal.
const number = (value) => Number(value.toPrecision(value >= 10 ? 3 : 2)).toLocaleString("en-US");
const exact = (value) => Number(value.toPrecision(3)).toLocaleString("en-US");
const ratioOf = ({ ours, against }) => ours.median / against.median;

/** The goal of a row with nothing to compare it against is for the figure itself, in its unit. */
function isMet(row) {
  const value = row.against ? ratioOf(row) : row.ours.median;
  return value >= (row.goal.atLeast ?? 0) && value <= (row.goal.atMost ?? Number.POSITIVE_INFINITY);
}

function goalOf({ goal, against, unit }) {
  return (goal.atLeast ? `≥ ${exact(goal.atLeast)}` : `≤ ${exact(goal.atMost)}`) + (against ? "" : unit);
}

export function table(rows) {
  const figure = ({ median, min, max }, unit) =>
    `${number(median)}${unit}${min === max ? "" : ` (${number(min)}–${number(max)})`}`;
  const lines = rows.map((row) => [
    row.measure,
    figure(row.ours, row.unit),
    row.against ? `${row.name}: ${figure(row.against, row.unit)}` : "",
    row.against ? ratioOf(row).toFixed(2) : "",
    row.goal ? `${goalOf(row)}: ${isMet(row) ? "met" : "**missed**"}` : "",
  ]);
  const head = ["Measure", "hookhold", "Against", "Ratio", "Goal"];
  return [head, head.map(() => "---"), ...lines].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export function plot(allRows) {
  const rows = allRows.filter(({ goal, against, plotted = true }) => goal && against && plotted);
  const [left, width, step, top] = [440, 400, 28, 44];
  const most = Math.ceil(Math.max(1, ...rows.flatMap((row) => [ratioOf(row), row.goal.atLeast ?? row.goal.atMost])));
  const x = (ratio) => (left + (width * ratio) / most).toFixed(1);
  const height = top + rows.length * step + 28;
  const ticks = Array.from({ length: most + 1 }, (_, tick) => [
    `<path d="M${x(tick)} ${top - 6}V${height - 26}" stroke="#e3e3e3"/>`,
    `<text x="${x(tick)}" y="${height - 10}" text-anchor="middle">${tick}×</text>`,
  ]);
  const bars = rows.map((row, index) => {
    const y = top + index * step;
    const goal = row.goal.atLeast ?? row.goal.atMost;
    return [
      `<text x="${left - 10}" y="${y + 14}" text-anchor="end">${row.measure.replaceAll("`", "")}</text>`,
      `<rect x="${left}" y="${y + 2}" width="${(x(ratioOf(row)) - left).toFixed(1)}" height="16" fill="${isMet(row) ? "#2f7d6d" : "#c2562f"}"/>`,
      `<path d="M${x(goal)} ${y - 1}v22" stroke="#111" stroke-width="2"/>`,
      `<text x="${Number(x(Math.max(goal, ratioOf(row)))) + 8}" y="${y + 14}">${ratioOf(row).toFixed(2)} (goal ${goalOf(row)})</text>`,
    ];
  });
  const title = "hookhold against its comparison in each row. The black mark is the goal.";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${left + width + 130} ${height}" font-family="sans-serif" font-size="13" fill="#222">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="#fff"/><text x="16" y="22" font-weight="bold">${title}</text>`,
    ...ticks.flat(),
    ...bars.flat(),
    "</svg>\n",
  ].join("\n");
}
