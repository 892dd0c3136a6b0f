//! Plants a feasible point, and attacks the kernel with random, mutated and crafted proofs. None may
//! bound the objective above that point's. `VEILOPT_PROOFS` sets how many proofs each test draws.

mod support;

use fastrand::Rng;
use support::{Kind, Planted, adversary::Adversary};
use veilopt_kernel::{Advice, Feasible, Prover, Ray};
use veilopt_shared::{
    numbers::Interval,
    proof::{Combination, Step},
};

const PROOFS_PER_MODEL: u64 = 10;

fn attack(kind: Kind) {
    let proofs = std::env::var("VEILOPT_PROOFS").map_or(6000, |count| count.parse().unwrap());
    let (mut finite, mut sharp) = (0, 0);
    for seed in 0..proofs / PROOFS_PER_MODEL {
        let rng = &mut Rng::with_seed(seed);
        let planted = Planted::draw(kind, rng);
        let mut last: Vec<Step> = Vec::new();
        for _ in 0..PROOFS_PER_MODEL {
            let mut prover = planted.prover(rng);
            let mut adversary = Adversary::new(&planted, rng);
            let is_mutated = !last.is_empty() && rng.bool();
            let steps: Vec<Step> = (0..if is_mutated {
                last.len()
            } else {
                rng.usize(1..40)
            })
                .map(|k| {
                    let step = if is_mutated {
                        adversary.mutated(&last[k])
                    } else {
                        adversary.step(prover.domain())
                    };
                    prover.apply(&step);
                    adversary.follow(&step, prover.domain(), seed);
                    step
                })
                .collect();
            let bound = prover.finish([0.0, 1.0, 0.25, 3.0][rng.usize(..4)]);
            let is_covered = bound
                .within()
                .iter()
                .all(|(j, limit)| limit.contains(planted.point[*j]));
            assert!(
                !is_covered || bound.value() <= planted.objective.high,
                "seed {seed}: {bound:?} from {steps:?} cuts off {planted:?}"
            );
            finite += u64::from(bound.value().is_finite());
            sharp += u64::from(bound.value() > planted.objective.low - 1e-6);
            last = steps;
        }
    }
    // Attacks that never came near the point would show nothing.
    assert!(
        finite > proofs / 3 && sharp > proofs / 20,
        "{finite} finite and {sharp} sharp"
    );
}

#[test]
fn no_proof_cuts_off_a_point_of_a_linear_model() {
    attack(Kind::Linear);
}

#[test]
fn no_proof_cuts_off_a_point_of_an_integer_model() {
    attack(Kind::Integer);
}

#[test]
fn no_proof_cuts_off_a_point_of_a_convex_model() {
    attack(Kind::Convex);
}

#[test]
fn no_proof_cuts_off_a_point_of_a_model_with_every_operator() {
    attack(Kind::Nonconvex);
}

#[test]
fn honest_multipliers_prove_a_planted_optimum() {
    for seed in 0..300 {
        let planted = Planted::draw(Kind::Linear, &mut Rng::with_seed(seed));
        let mut prover = Prover::new(&planted.problem, &[], f64::INFINITY, Advice::USUAL);
        prover.offer_limits(vec![Interval::around(0.0, 1e6); planted.point.len()]);
        prover.apply(&Step::Close(Combination {
            weights: planted.multipliers.clone(),
            point: Vec::new(),
        }));
        let point = Feasible::check(
            &planted.problem,
            &[],
            &planted.point,
            &vec![0.0; planted.problem.rows.len()],
        )
        .unwrap();
        assert!(
            prover.finish(0.0).proves_optimal(&point, 1e-6),
            "seed {seed}"
        );
    }
}

#[test]
fn no_ray_leaves_a_model_that_has_an_optimum() {
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let Planted { problem, point, .. } = Planted::draw(Kind::Linear, rng);
        let from = Feasible::check(&problem, &[], &point, &vec![0.0; problem.rows.len()]).unwrap();
        for _ in 0..20 {
            let size = [1.0, 1e17][rng.usize(..2)];
            let direction: Vec<f64> = point
                .iter()
                .map(|_| [0.0, 1.0, -1.0, size, -size][rng.usize(..5)])
                .collect();
            let level: Vec<usize> = (0..problem.rows.len()).filter(|_| rng.bool()).collect();
            assert!(
                Ray::check(&problem, &from, &direction, &level).is_none(),
                "seed {seed}"
            );
        }
    }
}
