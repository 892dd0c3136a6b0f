import { strToU8, zipSync } from "fflate";

const SCHEMAS = "http://schemas.openxmlformats.org";
const KINDS = `${SCHEMAS}/officeDocument/2006/relationships`;
const SPACES = `xmlns="${SCHEMAS}/spreadsheetml/2006/main" xmlns:r="${KINDS}"`;

function links(targets) {
  const link = ([kind, target]) =>
    `<Relationship Id="${kind}" Type="${KINDS}/${kind}" Target="${target}"/>`;
  const all = Object.entries(targets).map(link).join("");
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${all}</Relationships>`;
}

/** Like sheets of numbers with their formats by address, and Solver's names for each. */
export function workbookOf(cells, names, sheets = ["Plan"]) {
  const each = (write) => Object.entries(cells).map(write).join("");
  const byRow = {};
  Object.entries(cells).forEach(([at, [value]], k) => {
    (byRow[/\d+/.exec(at)] ??= []).push(`<c r="${at}" s="${k}"><v>${value}</v></c>`);
  });
  const rows = Object.entries(byRow).map(([row, all]) => `<row r="${row}">${all.join("")}</row>`);
  const codes = each(
    ([, [, code = "General"]], k) => `<numFmt numFmtId="${164 + k}" formatCode='${code}'/>`,
  );
  const styles = each((_, k) => `<xf numFmtId="${164 + k}"/>`);
  const defined = sheets.flatMap((sheet, k) =>
    Object.entries(names).map(
      ([key, text]) =>
        `<definedName name="solver_${key}" localSheetId="${k}">${String(text).replaceAll("Plan!", `${sheet}!`)}</definedName>`,
    ),
  );
  const listed = sheets.map(
    (name, k) => `<sheet name="${name}" sheetId="${k + 1}" r:id="worksheet"/>`,
  );
  const parts = {
    "_rels/.rels": links({ officeDocument: "xl/workbook.xml" }),
    "xl/_rels/workbook.xml.rels": links({ worksheet: "sheet.xml", styles: "styles.xml" }),
    "xl/workbook.xml": `<workbook ${SPACES}>
      <sheets>${listed.join("")}</sheets>
      <definedNames>${defined.join("")}</definedNames></workbook>`,
    "xl/sheet.xml": `<worksheet ${SPACES}><sheetData>${rows.join("")}</sheetData></worksheet>`,
    "xl/styles.xml": `<styleSheet ${SPACES}>
      <numFmts>${codes}</numFmts><cellXfs>${styles}</cellXfs></styleSheet>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([at, xml]) => [at, strToU8(xml)])));
}
