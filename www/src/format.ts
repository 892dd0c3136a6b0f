// Numbers as people read them.

/** To `digits` significant digits, without trailing zeros. */
export function formatNumber(value: number | null | undefined, digits = 7): string {
  if (value == null || Number.isNaN(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-4 && size < 10 ** Math.max(digits, 6));
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

export function formatSeconds(seconds: number): string {
  if (seconds < 1e-4) return "< 0.1 ms";
  if (seconds < 0.01) return `${(seconds * 1000).toFixed(1)} ms`;
  return seconds < 1 ? `${(seconds * 1000).toFixed(0)} ms` : `${formatNumber(seconds, 3)} s`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 3);
  return `${formatNumber(bytes / 1000 ** power, 3)} ${["B", "kB", "MB", "GB"][power]}`;
}

export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
