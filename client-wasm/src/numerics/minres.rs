//! Paige and Saunders's MINRES, for a symmetric system that is too costly to factor.

use nalgebra::DVector;

/// The iterations stop when the residual has fallen by this factor.
const REDUCTION: f64 = 1e-6;

/// The solution after at most `most_products` calls of `multiply`.
pub fn minres(
    mut multiply: impl FnMut(&[f64]) -> Vec<f64>,
    right_side: &[f64],
    most_products: usize,
) -> Vec<f64> {
    let zero = || DVector::<f64>::zeros(right_side.len());
    let (mut x, mut previous, mut next) = (zero(), zero(), DVector::from_vec(right_side.to_vec()));
    let mut directions = [zero(), zero()];
    let initial = next.dot(&next).sqrt();
    let (mut beta, mut residual) = (initial, initial);
    // The last two Givens rotations, as cosines and sines, the newer first.
    let mut rotations = [(1.0, 0.0); 2];
    for _ in 0..most_products {
        if !(beta.is_normal() && residual.abs() > REDUCTION * initial) {
            break;
        }
        let lanczos = next / beta;
        next = DVector::from_vec(multiply(lanczos.as_slice()));
        let alpha = lanczos.dot(&next);
        next.axpy(-alpha, &lanczos, 1.0);
        next.axpy(-beta, &previous, 1.0);
        let [(c1, s1), (c2, s2)] = rotations;
        let (far, near) = (s2 * beta, s1 * alpha + c1 * c2 * beta);
        let unrotated = c1 * alpha - s1 * c2 * beta;
        beta = next.dot(&next).sqrt();
        let pivot = libm::hypot(unrotated, beta);
        if !pivot.is_normal() {
            break;
        }
        rotations = [(unrotated / pivot, beta / pivot), (c1, s1)];
        let [newer, older] = &mut directions;
        older.axpy(-near / pivot, newer, -far / pivot);
        older.axpy(1.0 / pivot, &lanczos, 1.0);
        x.axpy(rotations[0].0 * residual, older, 1.0);
        directions.swap(0, 1);
        residual *= -rotations[0].1;
        previous = lanczos;
    }
    x.data.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_an_indefinite_system() {
        let multiply = |v: &[f64]| vec![2.0 * v[0] + v[2], 3.0 * v[1] + v[2], v[0] + v[1]];
        let x = minres(multiply, &[5.0, -3.0, -1.0], 10);
        assert!(
            x.iter()
                .zip([1.0, -2.0, 3.0])
                .all(|(x, e)| (x - e).abs() < 1e-12)
        );
    }
}
