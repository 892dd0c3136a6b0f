import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState, type Text } from "@codemirror/state";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import type { Place } from "veilopt";
import { highlighting } from "./language.ts";
import { theme } from "./theme.ts";

export interface Mark {
  place: Place;
  message: string;
}

interface Props {
  name: string;
  text: string;
  mark: Mark | undefined;
  /** A new object moves the cursor to its place. */
  jump: Place | undefined;
  onChange: (text: string) => void;
}

function range(doc: Text, place: Place): { from: number; to: number } {
  const line = doc.line(Math.min(Math.max(place.line, 1), doc.lines));
  // The client counts characters, and the editor UTF-16 units.
  const characters = Array.from(line.text);
  const offset = (count: number) => line.from + characters.slice(0, count).join("").length;
  return { from: offset(place.column - 1), to: offset(place.column - 1 + place.length) };
}

const events = EditorView.domEventHandlers({
  // A dropped file is opened by the page, not pasted into the text.
  drop: (event) => Boolean(event.dataTransfer?.files.length),
  // Left to replace highlighted text itself, Chromium adds inline styles that the policy forbids.
  beforeinput({ inputType, data }, view) {
    if (inputType !== "insertText" || !data || view.state.selection.main.empty) return false;
    view.dispatch(view.state.replaceSelection(data), { userEvent: "input.type" });
    return true;
  },
});

export function Editor({ name, text, mark, jump, onChange }: Props) {
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView | null>(null);
  const shown = useRef({ name: "", text: "" });
  const report = useRef(onChange);
  report.current = onChange;

  useLayoutEffect(() => {
    // In a shadow root CodeMirror needs no inline style element, which the page's policy forbids.
    const root = host.current?.attachShadow({ mode: "open" });
    view.current = new EditorView({ parent: root, root });
    return () => view.current?.destroy();
  }, []);

  useLayoutEffect(() => {
    if (name === shown.current.name && text === shown.current.text) return;
    shown.current = { name, text };
    const extensions = [
      lineNumbers(),
      history(),
      bracketMatching(),
      highlighting,
      theme,
      EditorView.lineWrapping,
      // Ctrl+Enter is the page's, for Solve.
      keymap.of([{ key: "Mod-Enter", run: () => true }]),
      keymap.of([...defaultKeymap, ...historyKeymap, ...searchKeymap]),
      EditorView.contentAttributes.of({ "aria-label": `Text of ${name}`, tabindex: "0" }),
      events,
      EditorView.updateListener.of((update) => {
        if (!update.docChanged) return;
        shown.current.text = update.state.doc.toString();
        report.current(shown.current.text);
      }),
    ];
    view.current?.setState(EditorState.create({ doc: text, extensions }));
  }, [name, text]);

  useEffect(() => {
    if (!view.current) return;
    const { state } = view.current;
    const marks: Diagnostic[] = mark
      ? [{ ...range(state.doc, mark.place), severity: "error", message: mark.message }]
      : [];
    view.current.dispatch(setDiagnostics(state, marks));
  }, [name, mark?.place, mark?.message]);

  // Before the next key press, which would otherwise miss the editor.
  useLayoutEffect(() => {
    if (!view.current || !jump) return;
    const { from, to } = range(view.current.state.doc, jump);
    view.current.dispatch({ selection: { anchor: from, head: to }, scrollIntoView: true });
    view.current.focus();
  }, [jump]);

  return <div class="editor" ref={host} />;
}
