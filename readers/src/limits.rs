//! The sizes past which input is refused.

/// The bytes of one file.
pub const FILE_BYTES: usize = 1 << 30;

/// The bytes that a gzipped file or a workbook may unzip to.
pub const UNZIPPED_BYTES: usize = 1 << 29;

/// The coefficients and expression nodes of one model.
pub const MODEL_ENTRIES: usize = 50_000_000;

/// The depth of brackets, operators and blocks in a `.mod` file. Long sums do not count.
pub const NESTING: usize = 256;

/// The members of one set, the variables of one model, and its constraints.
pub const SET_MEMBERS: usize = 10_000_000;

/// The subscripts of one name, and the components of a set's members.
pub const DIMENSIONS: usize = 20;

/// The members that all sums, conditions and other indexing expressions of a model run through.
pub const INDEXING_STEPS: u64 = 2_000_000_000;

/// The operations that wait on each other in a recursive definition.
pub const RECURSION: usize = 10_000_000;

/// The passes through all `repeat` loops of a model.
pub const REPEAT_PASSES: u64 = 1_000_000;

/// The bytes of a string that a model computes.
pub const STRING_BYTES: usize = 4096;

/// The cells of one table.
pub const TABLE_CELLS: usize = 20_000_000;

/// The variable and constraint cells that a workbook's Solver model lists.
pub const SOLVER_CELLS: usize = 2_000_000;

/// The cells of one array within a formula.
pub const ARRAY_CELLS: usize = 4_000_000;

/// The cells and operations that all formulas of a workbook's model run through.
pub const FORMULA_STEPS: u64 = 500_000_000;

/// The depth of functions, operators, brackets and names in a formula. Long sums do not count.
pub const FORMULA_NESTING: usize = 150;
