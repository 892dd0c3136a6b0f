//! Warns of rows whose coefficients span so much that a rounding of one term outweighs another.

use veilopt_shared::{Row, SortCompactly};

use crate::{model::Model, reformulate::Approach};

/// From this span, an error of one tolerance in one variable is a whole unit of another.
const FRAGILE_SPAN: f64 = 1e6;

/// In a longer row, tiny coefficients are a tail and no sign of a big M, so the largest must stand
/// out from the median.
const SHORT_ROW: usize = 8;
const LONGEST_ROW: usize = 200;

const MOST_NAMES: usize = 5;

fn span(row: &Row) -> f64 {
    if row.body.linear.values().len() > LONGEST_ROW {
        return 1.0;
    }
    let mut sizes: Vec<f64> = row.body.linear.entries().map(|(_, a)| a.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let small = if sizes.len() <= SHORT_ROW {
        0
    } else {
        sizes.len() / 2
    };
    sizes.last().map_or(1.0, |largest| largest / sizes[small])
}

pub(super) fn fragile_rows(model: &Model) -> Vec<String> {
    let (rows, blocks) = (
        &model.problem().rows,
        &model.formulation(Approach::Speculative).coordinates.blocks,
    );
    // Whitening has evened out the records of a table.
    let is_record = |row: &Row| {
        let mut variables = row.body.linear.entries().map(|(j, _)| j as u32);
        variables.any(|j| {
            blocks
                .iter()
                .any(|block| block.variables.binary_search(&j).is_ok())
        })
    };
    let spans = rows.iter().map(span).enumerate();
    let mut fragile: Vec<_> = spans
        .filter(|&(i, span)| span >= FRAGILE_SPAN && !is_record(&rows[i]))
        .collect();
    fragile.sort_compactly(|a, b| b.1.total_cmp(&a.1));
    let Some(&(_, widest)) = fragile.first() else {
        return Vec::new();
    };
    let names: Vec<String> = fragile
        .iter()
        .map(|&(i, _)| format!("`{}`", model.row_name(i)))
        .collect();
    vec![format!(
        "The coefficients of {} span a factor of {}{widest:.0e}, so the verdict is fragile: a change in \
         the last digits of the data could change it. Use a smaller big M, or other units.",
        super::wording::listing(&names, MOST_NAMES),
        if names.len() > 1 { "up to " } else { "" },
    )]
}
