//! A formula's text as a tree, with its sheets looked up and its long sums laid flat.

use formualizer_parse::{
    ASTNode, ASTNodeType, BinaryOperator, LiteralValue, Parser, ParserLimits, UnaryOperator,
    parser::{ReferenceType, SpecialItem, TableRowSpecifier, TableSpecifier},
};

use super::{Book, Literal};
use crate::workbook::address::{Area, Place, SHEET_COLUMNS, SHEET_ROWS};

pub enum Expression {
    Literal(Literal),
    Reference(Reference),
    /// In lower case, with the sheet that was written before it.
    Name(Option<usize>, String),
    Table(Box<TablePart>),
    Unary(UnaryOperator, Box<Expression>),
    /// Worked out from left to right.
    Chain(Box<Expression>, Vec<(BinaryOperator, Expression)>),
    /// The name is in upper case.
    Call(String, Vec<Expression>),
    Array(Vec<Vec<Expression>>),
    /// A reference into another file.
    Link,
    /// Why it cannot be read. What it refers to is unknown too.
    Opaque(String),
}

/// A row or a column, and whether a `$` holds it when the formula is copied.
type Coordinate = (u32, bool);

pub struct Reference {
    /// The first and the last, or else the formula's own.
    sheets: Option<(usize, usize)>,
    rows: [Coordinate; 2],
    columns: [Coordinate; 2],
}

#[derive(Default)]
pub struct TablePart {
    table: String,
    rows: Vec<SpecialItem>,
    columns: Vec<String>,
}

/// Excel's 8,192 characters hold a sum of no more terms than this.
const LONGEST_CHAIN: usize = 4096;

pub fn parse(text: &str, book: &Book) -> Expression {
    let limits = ParserLimits::default()
        .with_ast_height(LONGEST_CHAIN)
        .with_pratt_frames(crate::limits::FORMULA_NESTING + 1);
    let text = format!("={}", text.trim().trim_start_matches('='));
    match Parser::builder().limits(limits).parse(&text) {
        Ok(tree) => convert(tree, book, 0),
        Err(error) => Expression::Opaque(format!("the formula cannot be read: {}", error.message)),
    }
}

fn convert(node: ASTNode, book: &Book, depth: usize) -> Expression {
    if depth > crate::limits::NESTING {
        return Expression::Opaque("the formula is nested too deeply".to_owned());
    }
    let inner = |node| convert(node, book, depth + 1);
    match node.node_type {
        ASTNodeType::Literal(value) => literal(value),
        ASTNodeType::Omitted => Expression::Literal(Literal::Empty),
        ASTNodeType::Reference { reference, .. } => referred(reference, book)
            .unwrap_or_else(|| Expression::Literal(Literal::Error("#REF!".into()))),
        ASTNodeType::UnaryOp { op, expr } => Expression::Unary(op, inner(*expr).into()),
        ASTNodeType::BinaryOp {
            op,
            mut left,
            right,
        } => {
            let mut rest = vec![(op, inner(*right))];
            while let ASTNodeType::BinaryOp {
                op,
                left: earlier,
                right,
            } = left.node_type
            {
                rest.push((op, inner(*right)));
                left = earlier;
            }
            rest.reverse();
            Expression::Chain(inner(*left).into(), rest)
        }
        ASTNodeType::Function { name, args } => {
            let name = name
                .to_uppercase()
                .replace("_XLFN.", "")
                .replace("_XLWS.", "");
            Expression::Call(name, args.into_iter().map(inner).collect())
        }
        ASTNodeType::Call { callee, args } => {
            let parts = args.into_iter().chain([*callee]);
            Expression::Call("LAMBDA".to_owned(), parts.map(inner).collect())
        }
        ASTNodeType::Array(rows) => {
            let row = |row: Vec<_>| row.into_iter().map(inner).collect();
            Expression::Array(rows.into_iter().map(row).collect())
        }
    }
}

fn literal(value: LiteralValue) -> Expression {
    Expression::Literal(match value {
        LiteralValue::Int(number) => Literal::Number(number as f64),
        LiteralValue::Number(number) => Literal::Number(number),
        LiteralValue::Text(text) => Literal::Text(text.into()),
        LiteralValue::Boolean(holds) => Literal::Truth(holds),
        LiteralValue::Error(error) => Literal::Error(error.kind.to_string().into()),
        LiteralValue::Empty => Literal::Empty,
        other => return Expression::Opaque(format!("the constant {other} cannot be read")),
    })
}

/// Nothing, if it names a sheet that the workbook does not have.
fn referred(reference: ReferenceType, book: &Book) -> Option<Expression> {
    use ReferenceType::{Cell, Cell3D, External, NamedRange, Range, Range3D, Table};
    let (sheets, rows, columns) = match reference {
        Cell {
            sheet,
            row,
            col,
            row_abs,
            col_abs,
        } => (
            sheet.map(|name| (name.clone(), name)),
            [(Some(row), row_abs); 2],
            [(Some(col), col_abs); 2],
        ),
        Cell3D {
            sheet_first,
            sheet_last,
            row,
            col,
            row_abs,
            col_abs,
        } => (
            Some((sheet_first, sheet_last)),
            [(Some(row), row_abs); 2],
            [(Some(col), col_abs); 2],
        ),
        Range {
            sheet,
            start_row,
            start_col,
            end_row,
            end_col,
            start_row_abs,
            start_col_abs,
            end_row_abs,
            end_col_abs,
        } => (
            sheet.map(|name| (name.clone(), name)),
            [(start_row, start_row_abs), (end_row, end_row_abs)],
            [(start_col, start_col_abs), (end_col, end_col_abs)],
        ),
        Range3D {
            sheet_first,
            sheet_last,
            start_row,
            start_col,
            end_row,
            end_col,
            start_row_abs,
            start_col_abs,
            end_row_abs,
            end_col_abs,
        } => (
            Some((sheet_first, sheet_last)),
            [(start_row, start_row_abs), (end_row, end_row_abs)],
            [(start_col, start_col_abs), (end_col, end_col_abs)],
        ),
        External(_) => return Some(Expression::Link),
        NamedRange(name) => return named(&name, book),
        Table(table) if table.name.contains('!') => return Some(Expression::Link),
        Table(table) => {
            let mut part = TablePart {
                table: table.name.to_lowercase(),
                ..TablePart::default()
            };
            table
                .specifier
                .into_iter()
                .for_each(|specifier| part.narrow(specifier));
            return Some(Expression::Table(part.into()));
        }
    };
    let sheets = match sheets {
        Some((first, _)) if first.contains('[') => return Some(Expression::Link),
        Some((first, last)) => Some((book.sheet_named(&first)?, book.sheet_named(&last)?)),
        None => None,
    };
    let ends = |[first, last]: [(Option<u32>, bool); 2], count: u32| {
        let end = |(end, is_held): (Option<u32>, bool), open| {
            (
                end.unwrap_or(open).clamp(1, count) - 1,
                is_held || end.is_none(),
            )
        };
        [end(first, 1), end(last, count)]
    };
    let (rows, columns) = (ends(rows, SHEET_ROWS), ends(columns, SHEET_COLUMNS));
    Some(Expression::Reference(Reference {
        sheets,
        rows,
        columns,
    }))
}

fn named(text: &str, book: &Book) -> Option<Expression> {
    let (sheet, name) = match text.rsplit_once('!') {
        None => (None, text),
        Some(("[0]", name)) => (None, name),
        Some((sheet, _)) if sheet.contains('[') => return Some(Expression::Link),
        Some((sheet, name)) => {
            let unquoted = sheet.trim_matches('\'').replace("''", "'");
            (
                Some(book.sheet_named(sheet).or(book.sheet_named(&unquoted))?),
                name,
            )
        }
    };
    let name = name.to_lowercase();
    Some(match book.tables.contains_key(&name) {
        true => Expression::Table(
            TablePart {
                table: name,
                ..TablePart::default()
            }
            .into(),
        ),
        false => Expression::Name(sheet, name),
    })
}

impl Expression {
    pub fn has_link(&self) -> bool {
        match self {
            Self::Link => true,
            Self::Unary(_, operand) => operand.has_link(),
            Self::Chain(first, rest) => {
                first.has_link() || rest.iter().any(|link| link.1.has_link())
            }
            Self::Call(_, arguments) => arguments.iter().any(Self::has_link),
            _ => false,
        }
    }
}

impl Reference {
    /// One area on each sheet, for a formula that was written for `origin` and stands at `place`.
    /// A reference that is moved past the edge of the sheet comes in at the other.
    pub fn areas(&self, origin: Place, place: Place) -> impl Iterator<Item = Area> + use<> {
        let moved = |ends: [Coordinate; 2], from: u32, to: u32, count: u32| {
            let [a, b] = ends.map(|(end, is_held)| {
                if is_held {
                    end
                } else {
                    (end + to + count - from) % count
                }
            });
            (a.min(b), a.max(b))
        };
        let (top, bottom) = moved(self.rows, origin.row, place.row, SHEET_ROWS);
        let (left, right) = moved(self.columns, origin.column, place.column, SHEET_COLUMNS);
        let (first, last) = self.sheets.unwrap_or((place.sheet, place.sheet));
        (first.min(last)..=first.max(last)).map(move |sheet| Area {
            sheet,
            top,
            left,
            bottom,
            right,
        })
    }
}

impl TablePart {
    fn narrow(&mut self, specifier: TableSpecifier) {
        use {TableRowSpecifier as Row, TableSpecifier as Part};
        match specifier {
            Part::All | Part::Row(Row::All) => self.rows.push(SpecialItem::All),
            Part::Data | Part::Row(Row::Data) => self.rows.push(SpecialItem::Data),
            Part::Headers | Part::Row(Row::Headers) => self.rows.push(SpecialItem::Headers),
            Part::Totals | Part::Row(Row::Totals) => self.rows.push(SpecialItem::Totals),
            Part::Row(Row::Current) => self.rows.push(SpecialItem::ThisRow),
            Part::Row(Row::Index(heading)) => self.columns.push(heading.to_string()),
            Part::SpecialItem(item) => self.rows.push(item),
            Part::Column(name) => self.columns.push(name),
            Part::ColumnRange(first, last) => self.columns.extend([first, last]),
            Part::Combination(parts) => parts.into_iter().for_each(|part| self.narrow(*part)),
        }
    }

    pub fn area(&self, book: &Book, place: Place) -> Option<Area> {
        let holds = |area: Area| area.intersection(place.into()).is_some();
        let table = match self.table.as_str() {
            "" => book.tables.values().find(|table| holds(table.area))?,
            name => book.tables.get(name)?,
        };
        let (first, end) = (table.area.top, table.area.bottom + 1);
        let data = first.checked_add(table.header_rows)?..end.checked_sub(table.total_rows)?;
        let rows = self.rows.iter().map(|item| match item {
            SpecialItem::All => first..end,
            SpecialItem::Headers => first..data.start,
            SpecialItem::Data => data.clone(),
            SpecialItem::Totals => data.end..end,
            SpecialItem::ThisRow => place.row..place.row + 1,
        });
        let rows = rows
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
            .unwrap_or(data.clone());
        let column = |name: &String| {
            let name = name.trim().to_lowercase();
            let offset = table
                .columns
                .iter()
                .position(|column| column.trim() == name)?;
            Some(table.area.left + offset as u32)
        };
        let columns: Vec<_> = self.columns.iter().map(column).collect::<Option<_>>()?;
        table.area.intersection(Area {
            sheet: table.area.sheet,
            top: rows.start,
            bottom: rows.end.checked_sub(1)?,
            left: columns.iter().copied().min().unwrap_or(table.area.left),
            right: columns.iter().copied().max().unwrap_or(table.area.right),
        })
    }
}
