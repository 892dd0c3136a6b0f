use super::{Lu, PREFERRED, Slot, UpdatableLu, Zeros};
use crate::{
    algebra::{
        Entry, Jacobian, SparseVector,
        vector::{add_scaled, dot, max_norm, stepped},
    },
    random::Random,
};

const SIZES: [usize; 7] = [1, 2, 7, 31, 32, 33, 130];

fn column(jacobian: &Jacobian, slot: Slot) -> Vec<f64> {
    match slot {
        Slot::Column(j) => jacobian.column(j),
        Slot::Artificial(row) => (0..jacobian.row_count)
            .map(|i| f64::from(i == row))
            .collect(),
    }
}

/// Both solves are tested against the basis's own columns.
#[track_caller]
fn assert_solves(columns: &[Vec<f64>], mut solve: impl FnMut(Vec<f64>, bool) -> Vec<f64>) {
    let right: Vec<f64> = (0..columns.len()).map(|k| (k as f64).cos()).collect();
    let (x, y, mut left) = (
        solve(right.clone(), false),
        solve(right.clone(), true),
        right.clone(),
    );
    columns
        .iter()
        .zip(&x)
        .for_each(|(column, x)| add_scaled(&mut left, -x, column));
    assert!(max_norm(&left) < 1e-9, "B x misses by {}", max_norm(&left));
    let products: Vec<f64> = columns.iter().map(|column| dot(column, &y)).collect();
    assert!(max_norm(&stepped(&products, -1.0, &right)) < 1e-9);
}

#[track_caller]
fn assert_factors(jacobian: &Jacobian, lu: &Lu) {
    let columns: Vec<_> = lu
        .slots()
        .iter()
        .map(|&slot| column(jacobian, slot))
        .collect();
    assert_solves(&columns, |v, transposed| {
        if transposed {
            lu.solve_transposed(v)
        } else {
            lu.solve(v)
        }
    });
}

fn largest_entry(v: &[f64]) -> usize {
    v.iter().position(|a| a.abs() == max_norm(v)).unwrap()
}

#[test]
fn a_chosen_basis_solves_before_and_after_exchanges() {
    for (rows, is_dense) in SIZES
        .into_iter()
        .flat_map(|rows| [(rows, false), (rows, true)])
    {
        let matrix = Jacobian::random_rows(rows, 2 * rows, &mut Random::new(rows as u64));
        let jacobian = Jacobian::of_rows(&matrix, is_dense, (0..rows).step_by(3));
        let weight = |j| {
            if j < jacobian.structurals {
                f64::from(j != rows)
            } else {
                PREFERRED
            }
        };
        let mut lu = Lu::select(
            &jacobian,
            &Vec::from_iter((0..jacobian.column_count()).map(weight)),
            &false,
        );
        assert!(
            jacobian
                .logicals()
                .all(|j| lu.slots().contains(&Slot::Column(j)))
        );
        assert!(!lu.slots().contains(&Slot::Column(rows)));
        assert_factors(&jacobian, &lu);
        for j in 0..jacobian.structurals {
            let solved = lu.solve(jacobian.column(j));
            if max_norm(&solved) > 0.1 {
                lu.exchange(largest_entry(&solved), j, &solved);
            }
        }
        assert!(lu.updates() >= rows);
        assert_factors(&jacobian, &lu);
    }
}

#[test]
fn a_dependent_row_gets_an_artificial_column() {
    let matrix = [
        vec![1.0, 2.0, 0.0, 1.0],
        vec![0.0, 1.0, 4.0, 1.0],
        vec![1.0, 3.0, 4.0, 2.0],
    ];
    for is_dense in [false, true] {
        let jacobian = Jacobian::of_rows(&matrix, is_dense, []);
        let lu = Lu::select(&jacobian, &[1.0; 4], &false);
        let artificial = lu
            .slots()
            .iter()
            .filter(|slot| matches!(slot, Slot::Artificial(_)));
        assert_eq!(artificial.count(), 1);
        assert_factors(&jacobian, &lu);
    }
}

#[test]
fn updated_factors_follow_many_exchanges() {
    for (rows, zeros) in SIZES
        .into_iter()
        .flat_map(|rows| [(rows, Zeros::BySize), (rows, Zeros::ByCancellation)])
    {
        let matrix = Jacobian::random_rows(rows, 3 * rows, &mut Random::new(rows as u64));
        let jacobian = Jacobian::of_rows(&matrix, false, []);
        let entries: Vec<Vec<Entry>> = (0..3 * rows)
            .map(|j| jacobian.nonzeros(j).collect())
            .collect();
        let (mut lu, first) = (
            UpdatableLu::default(),
            entries[..rows].iter().map(Vec::as_slice),
        );
        let slots = lu.factor(rows, &first.collect::<Vec<_>>(), 1e-11);
        let mut columns: Vec<_> = slots.iter().map(|j| jacobian.column(j.unwrap())).collect();
        for j in (rows..3 * rows).chain(0..rows) {
            let mut entering = SparseVector::from_dense(jacobian.column(j));
            lu.solve_entering(&mut entering, zeros);
            let slot = largest_entry(&entering.values);
            if entering.values[slot].abs() > 0.1 {
                lu.solve_leaving(slot, &mut SparseVector::zeros(rows), zeros);
                lu.exchange(slot, entering.values[slot]);
                columns[slot] = jacobian.column(j);
            }
        }
        assert!(lu.updates() >= rows);
        assert_solves(&columns, |v, transposed| {
            let mut v = SparseVector::from_dense(v);
            if transposed {
                lu.solve_transposed(&mut v, zeros)
            } else {
                lu.solve(&mut v, zeros)
            }
            v.values
        });
    }
}

#[test]
fn a_repeated_column_leaves_a_slot_empty() {
    let columns: [&[Entry]; 3] = [&[(0, 1.0), (1, 2.0)], &[(0, 2.0), (1, 4.0)], &[(2, 1.0)]];
    let slots = UpdatableLu::default().factor(3, &columns, 1e-11);
    assert_eq!(slots.iter().flatten().count(), 2);
    assert_eq!(slots[2], Some(2));
}
