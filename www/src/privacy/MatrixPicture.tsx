import { useEffect, useRef } from "preact/hooks";
import type { Picture } from "veilopt/internal";
import { isDark } from "../charts/Plot.tsx";
import { formatNumber } from "../format.ts";

/** The smallest entry is still told from no entry. */
const FAINTEST = 0.25;

/** Where a matrix has entries, stronger in colour where they are larger. */
export function MatrixPicture({ picture }: { picture: Picture }) {
  const { title, rows, columns, width, cells } = picture;
  const canvas = useRef<HTMLCanvasElement>(null);
  const entries = cells.filter((cell) => cell > 0);
  const least = entries.reduce((a, b) => Math.min(a, b));
  const most = entries.reduce((a, b) => Math.max(a, b));

  useEffect(() => {
    const context = canvas.current?.getContext("2d");
    if (!context) return;
    context.reset();
    context.fillStyle = getComputedStyle(context.canvas).color;
    // At least a decade, so that rounding does not look like structure.
    const span = Math.max(Math.log10(most / least), 1);
    cells.forEach((cell, index) => {
      if (cell === 0) return;
      context.globalAlpha = 1 - ((1 - FAINTEST) * Math.log10(most / cell)) / span;
      context.fillRect(index % width, Math.floor(index / width), 1, 1);
    });
  }, [picture, isDark.value]);

  const caption =
    `${title}, ${rows.toLocaleString("en")} × ${columns.toLocaleString("en")}; ` +
    `each cell shows its largest magnitude, from ${formatNumber(least, 2)} to ${formatNumber(most, 2)}`;
  return (
    <figure class="matrix">
      <canvas
        ref={canvas}
        width={width}
        height={cells.length / width}
        role="img"
        aria-label={title}
      />
      <figcaption>{caption}</figcaption>
    </figure>
  );
}
