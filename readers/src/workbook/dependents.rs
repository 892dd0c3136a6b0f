//! Which formulas may change with the variables, to judge by the references that they spell out.

use formualizer_parse::BinaryOperator;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    address::{Area, Place},
    book::Expression,
    book::{Book, Formula},
};
use crate::{Result, document::File, limits};

/// What a formula refers to, directly or through names.
#[derive(Default)]
pub struct Precedents {
    pub areas: Vec<Area>,
    /// Whether it can reach other cells too, as `OFFSET` does.
    pub is_open: bool,
}

struct Search<'b> {
    book: &'b Book,
    place: Place,
    found: Precedents,
    /// Each name that was followed, with its share of the areas.
    names: FxHashMap<(usize, &'b str), std::ops::Range<usize>>,
}

pub fn precedents(book: &Book, formula: &Formula) -> Precedents {
    if formula.what_if.is_some() {
        let Area { top, left, .. } = formula.area;
        let framed = Area {
            top: top - 1,
            left: left - 1,
            ..formula.area
        };
        let edges = [
            Area {
                bottom: top - 1,
                ..framed
            },
            Area {
                right: left - 1,
                ..framed
            },
        ];
        return Precedents {
            areas: edges.into(),
            is_open: false,
        };
    }
    let mut search = Search {
        book,
        place: formula.area.first(),
        found: Precedents::default(),
        names: FxHashMap::default(),
    };
    search.visit(book.scripts[formula.script].tree(book), formula.origin, 0);
    search.found
}

impl<'b> Search<'b> {
    fn visit(&mut self, tree: &'b Expression, origin: Place, depth: usize) {
        const MOST_AREAS: usize = 1 << 14;
        let (start, depth) = (self.found.areas.len(), depth + 1);
        if depth > limits::NESTING || start > MOST_AREAS {
            self.found.is_open = true;
            return;
        }
        match tree {
            Expression::Literal(_) | Expression::Array(_) | Expression::Link => {}
            Expression::Opaque(_) => self.found.is_open = true,
            Expression::Reference(reference) => {
                self.found.areas.extend(reference.areas(origin, self.place))
            }
            Expression::Table(part) => match part.area(self.book, self.place) {
                Some(area) => self.found.areas.push(area),
                None => self.found.is_open = true,
            },
            Expression::Name(sheet, name) => {
                self.follow((sheet.unwrap_or(self.place.sheet), name), depth)
            }
            Expression::Unary(_, operand) => self.visit(operand, origin, depth),
            Expression::Chain(first, rest) => {
                self.visit(first, origin, depth);
                for (op, operand) in rest {
                    self.visit(operand, origin, depth);
                    if *op == BinaryOperator::Range {
                        let whole = self.found.areas[start..]
                            .iter()
                            .copied()
                            .reduce(Area::spanning);
                        self.found.areas.extend(whole);
                    }
                }
            }
            Expression::Call(name, arguments) => {
                self.found.is_open |= matches!(name.as_str(), "OFFSET" | "INDIRECT");
                let mut last = start;
                for argument in arguments {
                    last = self.found.areas.len();
                    self.visit(argument, origin, depth);
                }
                // These stretch their last range to the shape of their first.
                if let ("SUMIF" | "AVERAGEIF", 3) = (name.as_str(), arguments.len())
                    && let Some(&summed) = self.found.areas.get(last)
                {
                    let tested = self.found.areas[start];
                    self.found
                        .areas
                        .push(summed.resized(tested.rows(), tested.columns()));
                }
                // A name of the workbook's own can be a function.
                if let Some(script) = self.book.name(self.place.sheet, &name.to_lowercase())
                    && script.text.contains("LAMBDA(")
                {
                    self.found.is_open = true;
                }
            }
        }
    }

    fn follow(&mut self, key: (usize, &'b str), depth: usize) {
        let start = self.found.areas.len();
        if let Some(known) = self.names.get(&key) {
            return self.found.areas.extend_from_within(known.clone());
        }
        self.names.insert(key, start..start);
        if let Some(script) = self.book.name(key.0, key.1) {
            let corner = Place {
                row: 0,
                column: 0,
                ..self.place
            };
            self.visit(script.tree(self.book), corner, depth);
        }
        self.names.insert(key, start..self.found.areas.len());
    }
}

/// 2^level rows or columns from a multiple of that number on, as the level and the multiple.
type Block = (u8, u32);

/// The fewest blocks that make up `first..=last`.
fn blocks(mut first: u32, last: u32) -> impl Iterator<Item = Block> + Clone {
    std::iter::from_fn(move || {
        let level = first
            .trailing_zeros()
            .min((last + 1 - first).checked_ilog2()?);
        let block = (level as u8, first >> level);
        first += 1 << level;
        Some(block)
    })
}

/// The formulas that wait on each area. Areas are filed by their blocks, so that those around a
/// cell are found with one look for each size of block, however many areas there are.
#[derive(Default)]
struct Waiting {
    by_area: FxHashMap<Area, Vec<u32>>,
    by_block: FxHashMap<(usize, Block, Block), smallvec::SmallVec<[u32; 2]>>,
    areas: Vec<Area>,
    levels: FxHashSet<(u8, u8)>,
    entries: usize,
}

impl Waiting {
    fn add(&mut self, area: Area, formula: usize) {
        let formulas = self.by_area.entry(area).or_default();
        formulas.push(formula as u32);
        self.entries += 1;
        if formulas.len() > 1 {
            return;
        }
        for rows in blocks(area.top, area.bottom) {
            for columns in blocks(area.left, area.right) {
                self.levels.insert((rows.0, columns.0));
                let filed = self
                    .by_block
                    .entry((area.sheet, rows, columns))
                    .or_default();
                filed.push(self.areas.len() as u32);
                self.entries += 1;
            }
        }
        self.areas.push(area);
    }

    fn release(&mut self, place: Place, released: &mut Vec<u32>) {
        for &(rows, columns) in &self.levels {
            let key = (
                place.sheet,
                (rows, place.row >> rows),
                (columns, place.column >> columns),
            );
            for area in self.by_block.remove(&key).unwrap_or_default() {
                released.extend(
                    self.by_area
                        .remove(&self.areas[area as usize])
                        .unwrap_or_default(),
                );
            }
        }
    }
}

/// For each formula, whether a chain of references may lead from it to one of `variables`.
pub fn may_vary(file: &File, book: &Book, variables: &[Place]) -> Result<Vec<bool>> {
    const REPORTED_FORMULAS: usize = 1 << 9;
    let (mut waiting, mut released) = (Waiting::default(), Vec::new());
    for (index, formula) in book.formulas.iter().enumerate() {
        let precedents = precedents(book, formula);
        if precedents.is_open {
            released.push(index as u32);
        }
        precedents
            .areas
            .into_iter()
            .for_each(|area| waiting.add(area, index));
        if waiting.entries > limits::MODEL_ENTRIES {
            let cause = format!(
                "the formulas pass the limit of {} references",
                limits::MODEL_ENTRIES
            );
            return Err(book.error_at(formula.area.first(), cause));
        }
        if index % REPORTED_FORMULAS == 0 {
            file.report(index as f64 / book.formulas.len() as f64)?;
        }
    }
    variables
        .iter()
        .for_each(|&place| waiting.release(place, &mut released));
    let (mut varies, mut count) = (vec![false; book.formulas.len()], 0);
    while let Some(index) = released.pop() {
        if !std::mem::replace(&mut varies[index as usize], true) {
            let filled = book.formulas[index as usize].area.places();
            filled.for_each(|place| waiting.release(place, &mut released));
            count += 1;
            if count % REPORTED_FORMULAS == 0 {
                file.report(count as f64 / book.formulas.len() as f64)?;
            }
        }
    }
    Ok(varies)
}
