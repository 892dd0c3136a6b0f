use super::{Accuracy, Curvature, HELD, Inertia, Kkt, System};
use crate::{
    algebra::{
        Hessian, Jacobian,
        vector::{add_scaled, max_norm, stepped},
    },
    random::Random,
};

/// On both sides of the size at which a sparse system stops pivoting, in both forms.
const SHAPES: [(usize, bool); 8] = [
    (4, false),
    (66, false),
    (68, false),
    (400, false),
    (4, true),
    (65, true),
    (257, true),
    (400, true),
];

struct Blocks {
    hessian: Hessian<'static>,
    jacobian: Jacobian,
    primal: Vec<f64>,
    dual: Vec<f64>,
}

impl Blocks {
    /// A tridiagonal Hessian that is positive definite, and these rows. Every third has a slack.
    fn new(rows: &[Vec<f64>], is_dense: bool) -> Self {
        let jacobian = Jacobian::of_rows(rows, is_dense, (2..rows.len()).step_by(3));
        let n = jacobian.structurals as u32;
        let places: Vec<_> = (0..n)
            .map(|j| (j, j))
            .chain((1..n).map(|j| (j, j - 1)))
            .collect();
        let values = places
            .iter()
            .map(|(i, j)| if i == j { 3.0 } else { -1.0 })
            .collect();
        Self {
            hessian: Hessian {
                places,
                values,
                dense: None,
                dense_weight: 0.0,
            },
            primal: (0..jacobian.column_count())
                .map(|j| 10f64.powi(j as i32 % 7 - 3))
                .collect(),
            dual: vec![0.0; rows.len()],
            jacobian,
        }
    }

    fn random(n: usize, is_dense: bool) -> Self {
        Self::new(
            &Jacobian::random_rows(n / 2, n, &mut Random::new(n as u64)),
            is_dense,
        )
    }

    fn system(&self) -> System<'_> {
        let Self {
            hessian,
            jacobian,
            primal,
            dual,
        } = self;
        System {
            hessian,
            jacobian,
            primal,
            dual,
            curvature: Curvature::Unknown,
        }
    }

    /// The product with the matrix of the module's formula, less what is held.
    fn times(&self, v: &[f64], shift: f64) -> Vec<f64> {
        let (step, w) = v.split_at(self.primal.len());
        let mut product = self.hessian.times(step);
        add_scaled(&mut product, 1.0, &self.jacobian.transposed_times(w));
        (0..step.len()).for_each(|j| product[j] += (self.primal[j] + shift) * step[j]);
        product.extend(self.jacobian.times(step));
        self.system().zero_held(&mut product);
        product
    }

    #[track_caller]
    fn assert_solves(&self, kkt: &mut Kkt, shift: f64) {
        let mut wanted: Vec<f64> = (0..self.primal.len() + self.dual.len())
            .map(|k| (k as f64).sin())
            .collect();
        self.system().zero_held(&mut wanted);
        let found = kkt.solve(
            self.system(),
            &self.times(&wanted, shift),
            Accuracy::Required(1e-13),
            &false,
        );
        let error = max_norm(&stepped(&found.unwrap(), -1.0, &wanted));
        assert!(error < 1e-7, "off by {error} with {} rows", self.dual.len());
    }
}

#[test]
fn solves_with_slacks_and_with_variables_and_rows_held() {
    for (n, is_dense) in SHAPES {
        let (mut blocks, mut kkt) = (Blocks::random(n, is_dense), Kkt::default());
        assert_eq!(
            kkt.factor(blocks.system(), 0.0, 0.0, &false),
            Inertia::Convex
        );
        blocks.assert_solves(&mut kkt, 0.0);
        (blocks.primal[n - 1], blocks.dual[0]) = (HELD, HELD);
        assert_eq!(
            kkt.factor(blocks.system(), 0.5, 0.0, &false),
            Inertia::Convex
        );
        blocks.assert_solves(&mut kkt, 0.5);
    }
}

#[test]
fn stale_factors_still_give_the_new_solution() {
    for (n, is_dense) in SHAPES {
        let (mut blocks, mut kkt) = (Blocks::random(n, is_dense), Kkt::default());
        kkt.factor(blocks.system(), 0.0, 0.0, &false);
        for change in [1.001, 300.0] {
            blocks
                .hessian
                .values
                .iter_mut()
                .for_each(|value| *value *= change);
            kkt.expect_small_change();
            kkt.factor(blocks.system(), 0.0, 0.0, &false);
            blocks.assert_solves(&mut kkt, 0.0);
        }
    }
}

#[test]
fn a_rough_step_leaves_a_large_hessian_unfactored_while_its_diagonal_serves() {
    for (off_diagonal, serves) in [(-0.3, true), (-1.5, false)] {
        let (mut blocks, mut kkt) = (Blocks::random(1000, true), Kkt::default());
        blocks.hessian.values[1000..].fill(off_diagonal);
        blocks.primal[..1000].fill(0.0);
        let right = blocks.times(&vec![1.0; blocks.primal.len() + blocks.dual.len()], 0.0);
        for is_first in [true, false] {
            kkt.expect_rough_step();
            kkt.factor(blocks.system(), 0.0, 0.0, &false);
            assert_eq!(kkt.has_stand_in(), is_first || serves);
            let found = kkt.solve(blocks.system(), &right, Accuracy::Wanted(1e-7), &false);
            let residual = stepped(&blocks.times(&found.unwrap(), 0.0), -1.0, &right);
            assert!(max_norm(&residual) < 1e-3);
        }
        // A diagonal says nothing of the inertia, so it never passes for earlier factors.
        kkt.expect_small_change();
        kkt.factor(blocks.system(), 0.0, 0.0, &false);
        assert_eq!(kkt.has_stand_in(), !serves);
    }
}

#[test]
fn negative_curvature_counts_only_along_the_rows() {
    for (n, is_dense) in SHAPES {
        let mut rows = Jacobian::random_rows(n / 2, n, &mut Random::new(1));
        rows[0][1..].fill(0.0);
        rows.iter_mut().for_each(|row| row[n - 1] = 0.0);
        let (mut blocks, mut kkt) = (Blocks::new(&rows, is_dense), Kkt::default());
        // The first row fixes the first variable, and no row holds the last.
        blocks.hessian.values[0] = -50.0;
        assert_eq!(
            kkt.factor(blocks.system(), 0.0, 0.0, &false),
            Inertia::Convex
        );
        (blocks.hessian.values[n - 1], blocks.primal[n - 1]) = (-50.0, 0.0);
        assert_eq!(
            kkt.factor(blocks.system(), 0.0, 0.0, &false),
            Inertia::Indefinite
        );
        let shift = kkt
            .factor_convex(blocks.system(), 0.0, 0.0, &false)
            .unwrap();
        assert!((50.0..5000.0).contains(&shift), "{shift}");
        blocks.assert_solves(&mut kkt, shift);
    }
}

#[test]
fn dependent_rows_that_agree_are_met() {
    for (n, is_dense) in SHAPES {
        let mut rows = Jacobian::random_rows(n / 2, n, &mut Random::new(2));
        rows[1] = rows[0].clone();
        let (blocks, mut kkt) = (Blocks::new(&rows, is_dense), Kkt::default());
        assert_eq!(
            kkt.factor_convex(blocks.system(), 0.0, 1e-12, &false),
            Some(0.0)
        );
        let right = blocks.times(&vec![1.0; blocks.primal.len() + rows.len()], 0.0);
        let found = kkt.solve(blocks.system(), &right, Accuracy::Required(1e-12), &false);
        assert!(max_norm(&stepped(&blocks.times(&found.unwrap(), 0.0), -1.0, &right)) < 1e-6);
    }
}
