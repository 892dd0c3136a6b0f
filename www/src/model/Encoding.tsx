import { draft, files, input } from "../state/work.ts";

const ENCODINGS = {
  "windows-1252": "Western European",
  "windows-1250": "Central European",
  "windows-1257": "Baltic",
  "windows-1251": "Cyrillic",
  "windows-1253": "Greek",
  "windows-1254": "Turkish",
  "windows-1255": "Hebrew",
  "windows-1256": "Arabic",
  "windows-1258": "Vietnamese",
  "windows-874": "Thai",
  macintosh: "Western European, Mac",
  gb18030: "Simplified Chinese",
  big5: "Traditional Chinese",
  shift_jis: "Japanese",
  "euc-kr": "Korean",
  "utf-16le": "Unicode",
};

/** The choice holds for every file of the model that is not UTF-8. */
export function Encoding() {
  const choose = (encoding: string | undefined) =>
    draft.value.change(files.value.map((file, k) => (k === 0 ? { ...file, encoding } : file)));
  return (
    <label class="encoding">
      Encoding, unless UTF-8{" "}
      <select
        value={input.value.encoding ?? ""}
        onInput={({ currentTarget }) => choose(currentTarget.value || undefined)}
      >
        <option value="">Guess</option>
        {Object.entries(ENCODINGS).map(([label, name]) => (
          <option key={label} value={label}>
            {name} ({label})
          </option>
        ))}
      </select>
    </label>
  );
}
