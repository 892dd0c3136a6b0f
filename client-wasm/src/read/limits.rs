//! The sizes past which input is refused.

/// The bytes of one file.
pub const FILE_BYTES: usize = 1 << 30;

/// The bytes that a gzipped file or a workbook may unzip to.
pub const UNZIPPED_BYTES: usize = 1 << 29;

/// The coefficients and expression nodes of one model.
pub const MODEL_ENTRIES: usize = 100_000_000;
