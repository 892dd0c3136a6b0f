// Highlighting for AMPL models and data, which also suits the LP and MPS formats.

import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { tags } from "@lezer/highlight";

const words = (text: string) => new Set(text.split(" "));

const DECLARATIONS = words(
  "param set var minimize maximize subject to subj let fix data solve display check " +
    "bounds end rows columns rhs ranges quadobj qmatrix qcmatrix endata",
);
const OPERATORS = words(
  "sum prod in if then else and or not by within default union inter diff cross setof " +
    "forall exists mod div less ordered circular symbolic integer binary",
);

interface Scanning {
  inComment: boolean;
}

const language = StreamLanguage.define<Scanning>({
  languageData: { commentTokens: { line: "#" } },
  startState: () => ({ inComment: false }),
  token(stream, state) {
    if (state.inComment || stream.match("/*")) {
      state.inComment = !stream.match(/^.*?\*\//);
      if (state.inComment) stream.skipToEnd();
      return "comment";
    }
    if (stream.match(/^[#\\].*/) || (stream.sol() && stream.match(/^\*.*/))) return "comment";
    if (stream.match(/^("[^"]*"|'[^']*')/)) return "string";
    if (stream.match("..")) return null;
    if (stream.match(/^(\d+(\.(?!\.)\d*)?|\.\d+)([ed][-+]?\d+)?/i)) return "number";
    if (stream.match("s.t.")) return "keyword";
    if (stream.match(/^[\p{L}_][\p{L}\d_]*/u)) {
      const word = stream.current().toLowerCase();
      if (DECLARATIONS.has(word)) return "keyword";
      return OPERATORS.has(word) || stream.peek() === "(" ? "operatorKeyword" : null;
    }
    stream.next();
    return null;
  },
});

const colours = HighlightStyle.define([
  { tag: tags.keyword, color: "var(--code-keyword)", fontWeight: "600" },
  { tag: tags.operatorKeyword, color: "var(--code-operator)" },
  { tag: [tags.number, tags.string], color: "var(--code-number)" },
  { tag: tags.comment, color: "var(--muted)" },
]);

export const highlighting: Extension = [language, syntaxHighlighting(colours)];
