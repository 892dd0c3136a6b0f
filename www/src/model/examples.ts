// The gallery: every model in examples/. Each text opens with a comment, "Title: what it is."

import type { Source } from "veilopt";
import purchase from "../../../examples/purchase.xlsx?url&inline";
import workshop from "../../../examples/workshop.xlsx?url&inline";
import { sameFiles } from "./files.ts";

export interface Example {
  title: string;
  description: string;
  files: Source[];
}

export const BLANK: Source = { name: "model.mod", content: "" };

const FIRST_VISIT = "portfolio.mod";

const texts = import.meta.glob<string>("../../../examples/*.{mod,lp,mps,qps}", {
  query: "?raw",
  import: "default",
  eager: true,
});

const written: Example[] = Object.entries(texts)
  .map(([path, content]) => ({ name: path.slice(path.lastIndexOf("/") + 1), content }))
  .sort((a, b) => Number(b.name === FIRST_VISIT) - Number(a.name === FIRST_VISIT))
  .map((file) => {
    const [, title = file.name, text = ""] = /^[#\\*] *(.+?): *(.+)/.exec(file.content) ?? [];
    return { title, description: text.charAt(0).toUpperCase() + text.slice(1), files: [file] };
  });

const bytesOf = (dataUrl: string) =>
  Uint8Array.from(atob(dataUrl.slice(dataUrl.indexOf(",") + 1)), (byte) => byte.charCodeAt(0));

export const examples: Example[] = [
  ...written,
  {
    title: "Excel workbook",
    description: "What a workshop should make when prices fall with volume, as a Solver model.",
    files: [{ name: "workshop.xlsx", content: bytesOf(workshop) }],
  },
  {
    title: "Prices by tiers",
    description: "What to order from whom, in a workbook with VLOOKUP, IF and ROUNDUP.",
    files: [{ name: "purchase.xlsx", content: bytesOf(purchase) }],
  },
];

/** Whether these files are as the page offers them, with nothing of the user's own. */
export const isExample = (files: Source[]) =>
  sameFiles(files, [BLANK]) || examples.some((example) => sameFiles(example.files, files));
