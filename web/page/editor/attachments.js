// The files that go with the editor's queries. They last as long as the page.

/** @type {Map<string, File>} For questions, by their names. */
export const files = new Map();
/** @type {Map<string, File>} By the names of their tables. */
export const tables = new Map();

/** @param {File[]} more */
export function attach(more) {
  for (const file of more) files.set(file.name, file);
}

/** As the table of its stem. @param {File} file */
export function attachTable(file) {
  const stem = file.name.replace(/\..*/, "").toLowerCase().replace(/\W+/g, "_");
  tables.set(/^[a-z_]/.test(stem) ? stem : `t${stem}`, file);
}
