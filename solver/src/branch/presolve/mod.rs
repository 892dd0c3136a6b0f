//! Presolve: only reductions that follow from the rows and the cutoff, each with its proof.

mod cliques;
mod rows;

use super::{
    domain::Domain,
    model::{Column, Model, Row},
    probing::{self, Implications},
    proof::{Proof, Refuted},
    watch::Watch,
};

const MOST_ROUNDS: usize = 8;

/// The work that probing may take for each nonzero.
const PROBING: u64 = 1500;

/// Returns the work too.
pub fn presolve(
    mut model: Model,
    cutoff: f64,
    probes: bool,
    proof: &mut Proof,
    watch: &Watch,
) -> Result<(Model, u64), Refuted> {
    if model
        .columns
        .iter()
        .any(|column| column.range[0] > column.range[1])
    {
        return Err(proof.refute(Default::default()));
    }
    let (mut work, mut has_probed) = (0, !probes);
    for round in 0..MOST_ROUNDS {
        let mut domain = Domain::new(&model);
        domain.set_cutoff(cutoff);
        domain.commit(&[], proof)?;
        let mut has_changed = round == 0;
        if round > 0 && !std::mem::replace(&mut has_probed, true) {
            let budget = PROBING * (model.nonzeros() as u64).min(100_000);
            let known = &mut Implications::default();
            has_changed = probing::probe_all(&mut domain, known, budget, proof, watch)?;
            has_changed |= cliques::merge(&mut model, &mut domain, known, budget, proof)?;
        }
        remove_fixed(&mut model, &domain);
        has_changed |= rows::reduce(&mut model, &domain, proof)?;
        renumber(&mut model);
        work += domain.work + 50 * model.nonzeros() as u64;
        if !has_changed || watch.should_stop() {
            break;
        }
    }
    Ok((model, work))
}

/// Takes the domain's ranges, and moves the terms of fixed columns to the rows' bounds.
fn remove_fixed(model: &mut Model, domain: &Domain) {
    for (column, &range) in model.columns.iter_mut().zip(domain.root()) {
        column.range = range;
        if range[0] == range[1] {
            model.offset += column.cost * range[0];
            model.fixed[column.source as usize] = range[0];
        }
    }
    for Row { entries, range, .. } in model.rows.iter_mut().chain(&mut model.cuts) {
        let fixed = entries.extract_if(.., |entry| domain.is_fixed(entry.0 as usize));
        let sum: f64 = fixed.map(|(j, a)| a * domain.root()[j as usize][0]).sum();
        *range = range.map(|end| end - sum);
    }
}

fn renumber(model: &mut Model) {
    let (is_free, mut count) = (|column: &Column| column.range[0] < column.range[1], 0);
    let number = |column| {
        count += u32::from(is_free(column));
        count.wrapping_sub(1)
    };
    let numbers: Vec<u32> = model.columns.iter().map(number).collect();
    model.columns.retain(is_free);
    for row in model.rows.iter_mut().chain(&mut model.cuts) {
        row.entries
            .iter_mut()
            .for_each(|entry| entry.0 = numbers[entry.0 as usize]);
    }
}
