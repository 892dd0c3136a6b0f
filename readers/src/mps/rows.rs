//! What the sections of an MPS file say about its rows.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::{
    Result,
    algebra::Form,
    catalogue::{Catalogue, NamedRow, as_bound},
    document::Document,
    instance::Instance,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowKind {
    Free,
    Equal,
    AtMost,
    AtLeast,
}

pub(super) struct MpsRow {
    pub kind: RowKind,
    pub entries: Vec<(u32, f64)>,
    pub quadratic: Form,
    pub right_side: Option<f64>,
    pub range: Option<f64>,
    pub indicator: Option<(u32, f64)>,
}

impl MpsRow {
    pub fn new(letter: &str) -> Option<Self> {
        let kind = match letter {
            "N" | "n" => RowKind::Free,
            "E" | "e" => RowKind::Equal,
            "L" | "l" => RowKind::AtMost,
            "G" | "g" => RowKind::AtLeast,
            _ => return None,
        };
        Some(Self {
            kind,
            entries: Vec::new(),
            quadratic: Form::default(),
            right_side: None,
            range: None,
            indicator: None,
        })
    }

    pub fn bounds(&self) -> (f64, f64) {
        let side = as_bound(self.right_side.unwrap_or(0.0));
        match (self.kind, self.range.map(as_bound)) {
            (RowKind::Free, _) => (f64::NEG_INFINITY, f64::INFINITY),
            (RowKind::AtMost, None) => (f64::NEG_INFINITY, side),
            (RowKind::AtLeast, None) => (side, f64::INFINITY),
            (RowKind::Equal, None) => (side, side),
            (RowKind::AtMost, Some(range)) => (side - range.abs(), side),
            (RowKind::AtLeast, Some(range)) => (side, side + range.abs()),
            (RowKind::Equal, Some(range)) => (side + range.min(0.0), side + range.max(0.0)),
        }
    }

    /// The row's function. Of a column's entries the first counts, and `repeated` hears of others.
    pub fn body(mut self, mut repeated: impl FnMut(u32)) -> Form {
        self.entries.sort_by_key(|entry| entry.0);
        let mut linear = Form::default();
        for entries in self.entries.chunk_by(|a, b| a.0 == b.0) {
            let (column, value) = entries[0];
            linear.add_linear(column, value);
            if entries.len() > 1 {
                repeated(column);
            }
        }
        linear + self.quadratic
    }
}

pub(super) type Rows<'a> = IndexMap<&'a str, MpsRow, FxBuildHasher>;

/// Parts the objective from the constraints, and builds the model.
pub(super) fn finish<'a>(
    document: &Document,
    mut catalogue: Catalogue<'a>,
    rows: Rows<'a>,
) -> Result<Instance> {
    let first_free = rows.values().position(|row| row.kind == RowKind::Free);
    let objective = match catalogue.objective_name {
        Some(name) => Some(rows.get_index_of(name).ok_or_else(|| {
            document.error_on(name, format!("row `{name}` is not declared in ROWS"))
        })?),
        None => first_free,
    };
    let mut warn = |place, cause: String| {
        catalogue
            .warnings
            .notice(|| document.error_on(place, cause));
    };
    for (i, (name, row)) in rows.into_iter().enumerate() {
        let ((lower, upper), right_side, kind) = (row.bounds(), row.right_side, row.kind);
        let indicator = row.indicator;
        let body = row.body(|column| {
            let (column, _) = catalogue.columns.get_index(column as usize).unzip();
            let column = column.unwrap_or(&"");
            warn(
                name,
                format!("row `{name}` has `{column}` twice; the first entry is kept"),
            );
        });
        if Some(i) == objective {
            catalogue.objective += body - right_side.unwrap_or(0.0).into();
            catalogue.objective_name = Some(name);
        } else if kind == RowKind::Free {
            warn(
                name,
                format!("row `{name}` is a further objective, and is left out"),
            );
        } else {
            catalogue.rows.push(NamedRow {
                place: name,
                name: name.to_owned(),
                lower,
                body,
                upper,
                indicator,
            });
        }
    }
    for (&name, column) in &mut catalogue.columns {
        if column.lower.is_none() && column.upper.is_some_and(|upper| upper < 0.0) {
            column.lower = Some(f64::NEG_INFINITY);
            warn(
                name,
                format!(
                    "`{name}` has a negative upper bound and no lower one, so its lower bound is -infinity, not 0"
                ),
            );
        }
    }
    catalogue.finish(document)
}
