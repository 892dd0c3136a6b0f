//! A report as a table, or as a file for a spreadsheet.
