//! Replaces the nonlinear part N of a sum of rows by a linear function that is nowhere below it:
//!
//! ```text
//! N(x) ≤ N(p) + ∇N(p)·(x − p) − ½ Σⱼ dⱼ (xⱼ − pⱼ)²
//! ```
//!
//! A term that is concave by composition needs no d. For the others, diag(d) lies below the Hessian of
//! −N throughout the box.

use veilopt_shared::{
    Node, NodeId,
    convexity::{LARGEST_CHEAP_ORDER, RangeMatrix},
    numbers::Interval,
    proof::Side,
};

use crate::{
    Advice, Domain, Rows,
    ball::Ball,
    composition::Shape,
    curvature,
    point::{Value, dot, node_value},
};

/// A point outside the box is kept if no more curvature than this must be charged for it.
const HARDLY_BENT: f64 = 1e-9;

/// For a bound, a point that is outside by less than this share is moved in, so what is fixed stays so.
const NEAR_THE_BOX: f64 = 1e-6;

/// A Hessian may take this many products to assemble, and a few more for each of its nodes.
const MOST_HESSIAN_WORK: usize = LARGEST_CHEAP_ORDER.pow(3) / 3;

/// A nonlinear column with its weight.
type Leaf = (usize, Ball);

/// The columns that some leaves are made of, numbered in their order. The variables come first.
struct Graph<'a, 'p> {
    domain: &'a Domain<'p>,
    columns: Vec<usize>,
    variables: usize,
    shapes: Vec<Shape>,
    /// The place of each column from the first that is no variable on.
    places: Vec<u32>,
}

impl<'a, 'p> Graph<'a, 'p> {
    /// Over the box, widened to hold `point` if that is given.
    fn new(domain: &'a Domain<'p>, leaves: &[Leaf], point: Option<&[f64]>) -> Self {
        let columns = domain.columns_under(leaves.iter().map(|leaf| leaf.0), None);
        let variables = columns.partition_point(|&j| j < domain.objective());
        let span = columns
            .get(variables)
            .map_or(0, |first| columns[columns.len() - 1] - first + 1);
        let mut graph = Self {
            domain,
            variables,
            shapes: Vec::with_capacity(columns.len()),
            places: vec![0; span],
            columns,
        };
        for k in 0..graph.columns.len() {
            let column = graph.columns[k];
            if k >= variables {
                graph.places[column - graph.columns[variables]] = k as u32;
            }
            graph.shapes.push(match domain.node(column) {
                Some(node) => Shape::of(&domain.problem.tape, node, &|a| {
                    graph.shapes[graph.of_node(a)]
                }),
                None => Shape::of_variable(match point.and_then(|point| point.get(column)) {
                    Some(&value) => domain.range(column).hull(Interval::point(value)),
                    None => domain.range(column),
                }),
            });
        }
        graph
    }

    fn place(&self, column: usize) -> usize {
        match column < self.domain.objective() {
            true => self.columns[..self.variables].partition_point(|&other| other < column),
            false => self.places[column - self.columns[self.variables]] as usize,
        }
    }

    fn of_node(&self, k: NodeId) -> usize {
        self.place(self.domain.node_column(k))
    }

    fn is_concave(&self, &(column, weight): &Leaf) -> bool {
        let (shape, weight) = (self.shapes[self.place(column)], weight.range());
        let (convex, concave) = match self.domain.factors(column) {
            Some([i, j]) => (i == j, false),
            None => (
                column != self.domain.quadratic() && shape.convex,
                column != self.domain.quadratic() && shape.concave,
            ),
        };
        (concave || weight.high <= 0.0) && (convex || weight.low >= 0.0)
    }

    /// Calls `visit` with the place of each operand that varies, and the derivative by it.
    fn for_each_partial(
        &self,
        node: &Node,
        range: impl Fn(usize) -> Interval,
        mut visit: impl FnMut(usize, Interval),
    ) {
        let mut visit = |a: NodeId, partial: Interval| {
            let is_flat = node.jumps() && partial == Interval::ZERO;
            if !is_flat && !self.shapes[self.of_node(a)].is_constant {
                visit(self.of_node(a), partial);
            }
        };
        if let Node::Sum { operands, .. } = node {
            return operands.iter().for_each(|&(a, c)| visit(a, c.into()));
        }
        let operands = node
            .operands()
            .skip(usize::from(matches!(node, Node::If { .. })));
        operands
            .zip(node.partial_ranges(|a| range(self.of_node(a))).first)
            .for_each(|(a, partial)| visit(a, partial));
    }

    /// The nodes that vary, from the first to the last.
    fn nodes(&self) -> impl DoubleEndedIterator<Item = (usize, &'p Node)> {
        (self.variables..self.columns.len())
            .filter(|&k| !self.shapes[k].is_constant)
            .filter_map(|k| Some((k, self.domain.node(self.columns[k])?)))
    }

    /// The leaves' weighted sum at `x`, and its slope by each variable.
    fn tangent(&self, leaves: &[Leaf], x: &[f64], is_large: bool) -> Option<(Ball, Vec<Ball>)> {
        let mut values: Vec<Value> = Vec::with_capacity(self.columns.len());
        for (&column, shape) in self.columns.iter().zip(&self.shapes) {
            values.push(match self.domain.node(column) {
                Some(_) if shape.is_constant => shape.range.into(),
                Some(node) => node_value(node, x, |a| values[self.of_node(a)]),
                None => x.get(column).map_or(Interval::ALL, |&x| x.into()).into(),
            });
        }
        let (mut total, mut slopes) = (Ball::default(), vec![Ball::default(); self.columns.len()]);
        let mut is_used = vec![false; self.columns.len()];
        for &(column, weight) in leaves {
            if let Some([i, j]) = self.domain.factors(column) {
                let mut product = Ball::default();
                product.add_product(x[i], x[j]);
                total.add_times(weight, product);
                slopes[self.place(i)].add_scaled(x[j], weight);
                slopes[self.place(j)].add_scaled(x[i], weight);
            } else if column == self.domain.quadratic() {
                for (j, row) in self
                    .domain
                    .problem
                    .quadratic
                    .iter()
                    .enumerate()
                    .filter(|row| !row.1.is_zero())
                {
                    let mut slope = Ball::default();
                    slope.add_times(weight, dot(is_large, row, x));
                    total.add_scaled(0.5 * x[j], slope);
                    slopes[self.place(j)].add_scaled(1.0, slope);
                }
            } else {
                total.add_times(weight, values[self.place(column)].ball);
                (slopes[self.place(column)], is_used[self.place(column)]) = (weight, true);
            }
        }
        for (k, node) in self.nodes().rev() {
            let (adjoint, range) = (slopes[k].normalised(), |k: usize| values[k].range);
            if is_used[k] {
                self.for_each_partial(node, range, |a, partial| {
                    // An infinite slope spoils the plane even times zero, as in √y·√z at the origin.
                    slopes[a].add_times(partial.into(), adjoint);
                    is_used[a] = true;
                });
            }
        }
        slopes.truncate(self.variables);
        let is_known = |own: &Ball| own.range().is_bounded();
        (is_known(&total) && slopes.iter().all(is_known)).then_some((total, slopes))
    }

    /// Holds the Hessian of minus the leaves' weighted sum, throughout the box. A node adds its adjoint
    /// times its second derivatives times the outer products of its operands' gradients.
    fn hessian(&self, leaves: &[Leaf], work: &mut usize) -> Option<RangeMatrix> {
        let (mut adjoints, mut matrix) = (
            vec![Interval::ZERO; self.columns.len()],
            vec![Vec::new(); self.variables],
        );
        let varies = |j: usize| !self.shapes[self.place(j)].is_constant;
        let mut add = |i: usize, j: usize, entry: Interval| matrix[i].push((j as u32, entry));
        for &(column, weight) in leaves {
            let weight = -weight.range();
            match self.domain.factors(column) {
                Some([i, j]) if varies(i) && varies(j) => [[i, j], [j, i]]
                    .into_iter()
                    .for_each(|[i, j]| add(self.place(i), self.place(j), weight)),
                Some(_) => {}
                None if column == self.domain.quadratic() => {
                    for (i, row) in self
                        .domain
                        .problem
                        .quadratic
                        .iter()
                        .enumerate()
                        .filter(|(i, row)| !row.is_zero() && varies(*i))
                    {
                        row.entries()
                            .filter(|entry| varies(entry.0))
                            .for_each(|(j, q)| add(self.place(i), self.place(j), weight * q));
                    }
                }
                None => adjoints[self.place(column)] = weight,
            }
        }
        let (range, mut is_used) = (
            |k: usize| self.shapes[k].range,
            adjoints
                .iter()
                .map(|own| *own != Interval::ZERO)
                .collect::<Vec<_>>(),
        );
        for (k, node) in self.nodes().rev() {
            let adjoint = adjoints[k];
            if is_used[k] {
                self.for_each_partial(node, range, |a, partial| {
                    (adjoints[a], is_used[a]) = (adjoints[a] + partial * adjoint, true)
                });
            }
        }
        let unit = |k: usize| {
            if k < self.variables && !self.shapes[k].is_constant {
                vec![(k as u32, Interval::point(1.0))]
            } else {
                Vec::new()
            }
        };
        let mut gradients: Vec<_> = (0..self.columns.len()).map(unit).collect();
        let most_work = *work + MOST_HESSIAN_WORK / 8 + 4 * self.columns.len();
        for (k, node) in self.nodes().filter(|&(k, _)| is_used[k]) {
            let mut gradient = Vec::new();
            self.for_each_partial(node, range, |a, partial| {
                gradient.extend(gradients[a].iter().map(|&(j, slope)| (j, slope * partial)))
            });
            *work += gradient.len();
            gradients[k] = merged(gradient);
            let (a, b) = match *node {
                Node::Power(a, _) | Node::Unary(_, a) => (a, a),
                Node::Binary(_, a, b) => (a, b),
                // An `if` that may go either way.
                Node::If { condition, .. }
                    if range(self.of_node(condition)).contains(0.0)
                        && range(self.of_node(condition)) != Interval::ZERO =>
                {
                    return None;
                }
                _ => continue,
            };
            let ([aa, ab, bb], a, b) = (
                node.partial_ranges(|a| range(self.of_node(a))).second,
                self.of_node(a),
                self.of_node(b),
            );
            for (first, second, bend) in [(a, a, aa), (a, b, ab), (b, a, ab), (b, b, bb)]
                .into_iter()
                .filter(|own| own.2 != Interval::ZERO)
            {
                *work += gradients[first].len() * gradients[second].len();
                (*work <= most_work).then_some(())?;
                let weight = adjoints[k] * bend;
                for &(i, left) in &gradients[first] {
                    for &(j, right) in &gradients[second] {
                        add(
                            i as usize,
                            j as usize,
                            weight
                                * if first == second && i == j {
                                    left.abs() * left.abs()
                                } else {
                                    left * right
                                },
                        );
                    }
                }
            }
        }
        Some(matrix.into_iter().map(merged).collect())
    }

    /// The d of these leaves, if it is finite.
    fn curvature(&self, leaves: &[Leaf], advice: Advice, work: &mut usize) -> Option<Vec<f64>> {
        let (matrix, mut diagonal) = (
            &self.domain.problem.quadratic,
            vec![Interval::ZERO; self.variables],
        );
        let is_large = |leaf: &Leaf| {
            leaf.0 == self.domain.quadratic()
                && matrix
                    .iter()
                    .map(|row| row.values().len().pow(2))
                    .sum::<usize>()
                    > 6 * MOST_HESSIAN_WORK
        };
        let (large, rest): (Vec<Leaf>, Vec<Leaf>) = leaves.iter().partition(|leaf| is_large(leaf));
        if let Some(weight) = large.first().map(|leaf| -leaf.1.range()) {
            let own = curvature::of_large(
                matrix,
                if weight.low >= 0.0 {
                    1.0
                } else {
                    (weight.high <= 0.0).then_some(-1.0)?
                },
                advice.cholesky,
            )?;
            (diagonal.iter_mut().zip(&self.columns))
                .for_each(|(d, &j)| *d = weight.abs() * own.get(j).copied().unwrap_or(0.0));
        }
        let hessian = self.hessian(&rest, work)?;
        let widths: Vec<f64> = self.shapes[..self.variables]
            .iter()
            .map(|shape| shape.range.width())
            .collect();
        let own = curvature::of_ranges(&hessian, &(advice.squares)(&hessian, &widths), work);
        diagonal
            .iter()
            .zip(own)
            .map(|(sum, d)| Some((*sum + Interval::at_least(d)).low).filter(|d| d.is_finite()))
            .collect()
    }

    /// The best d that is found with the concave leaves' help or without it.
    fn best_curvature(
        &self,
        leaves: &[Leaf],
        advice: Advice,
        wants_spare: bool,
        work: &mut usize,
    ) -> Option<Vec<f64>> {
        let is_bent = leaves.iter().any(|leaf| !self.is_concave(leaf));
        if !is_bent && !wants_spare {
            return Some(vec![0.0; self.variables]);
        }
        let is_square = |leaf: &Leaf| matches!(self.domain.node(leaf.0), Some(&Node::Power(a, 2.0)) if self.shapes[self.of_node(a)].is_affine());
        let is_needed = |leaf: &Leaf| self.domain.node(leaf.0).is_none() || !self.is_concave(leaf);
        let choices: [&dyn Fn(&Leaf) -> bool; 3] = [
            &|leaf| is_bent || is_needed(leaf) || is_square(leaf),
            &|leaf| is_needed(leaf) || is_square(leaf),
            &is_needed,
        ];
        let charge = |d: &[f64]| {
            d.iter()
                .zip(&self.shapes)
                .filter(|own| *own.0 < 0.0)
                .map(|(d, shape)| -d * shape.range.width().min(1e100).powi(2))
                .sum::<f64>()
        };
        let (mut best, mut count) = (None::<Vec<f64>>, usize::MAX);
        for choice in choices {
            let chosen: Vec<Leaf> = leaves.iter().copied().filter(|leaf| choice(leaf)).collect();
            if std::mem::replace(&mut count, chosen.len()) != chosen.len()
                && best.as_deref().is_none_or(|d| charge(d) > 0.0)
            {
                let found = self.curvature(&chosen, advice, work);
                best = best
                    .into_iter()
                    .chain(found)
                    .min_by(|a, b| charge(a).total_cmp(&charge(b)));
            }
        }
        best
    }
}

/// Adds up the entries of each place.
fn merged(mut entries: Vec<(u32, Interval)>) -> Vec<(u32, Interval)> {
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 = kept.1 + next.1;
        }
        next.0 == kept.0
    });
    entries.retain(|entry| entry.1 != Interval::ZERO);
    entries
}

impl Rows<'_> {
    /// Whether a weighted sum of rows is concave over the box, but for rounding.
    /// It is a guide to the method, and proves nothing.
    pub fn seems_concave(
        &mut self,
        domain: &mut Domain,
        weights: &[(u32, f64)],
        advice: Advice,
    ) -> bool {
        const SHARE: f64 = 1e-9;
        self.add_rows(domain, weights);
        let leaves = self.sum.take_from(domain.objective() + 1);
        self.sum.take();
        let graph = Graph::new(domain, &leaves, None);
        let Some(curvature) = graph.best_curvature(&leaves, advice, false, &mut 0) else {
            return false;
        };
        let is_rounding = |hessian: RangeMatrix| {
            let own = |(i, row): (usize, &Vec<(u32, Interval)>)| {
                row.iter()
                    .find(|entry| entry.0 as usize == i)
                    .map_or(0.0, |entry| entry.1.low)
            };
            hessian
                .iter()
                .enumerate()
                .map(own)
                .zip(&curvature)
                .all(|(own, d)| *d >= -SHARE * own.max(0.0))
        };
        let bent: Vec<Leaf> = leaves
            .iter()
            .copied()
            .filter(|leaf| domain.node(leaf.0).is_none() || !graph.is_concave(leaf))
            .collect();
        curvature.iter().all(|d| *d >= 0.0) || graph.hessian(&bent, &mut 0).is_some_and(is_rounding)
    }

    /// Does so for the current sum. What has no such function stays, and counts by its range.
    pub(crate) fn linearise(
        &mut self,
        domain: &mut Domain,
        point: &[(u32, f64)],
        advice: Advice,
        is_for_a_bound: bool,
    ) {
        let mut leaves = self.sum.take_from(domain.objective() + 1);
        let (mut graph, mut work) = (Graph::new(domain, &leaves, None), 0);
        let mut x = vec![
            0.0;
            if leaves.is_empty() {
                0
            } else {
                domain.objective()
            }
        ];
        for &(j, value) in point.iter().filter(|entry| entry.1.is_finite()) {
            x.get_mut(j as usize).into_iter().for_each(|x| *x = value);
        }
        let variables = graph.columns[..graph.variables].to_vec();
        // The solver's box was wider when it chose the point, and a plane at another would say something else.
        let near = if is_for_a_bound { NEAR_THE_BOX } else { 0.0 };
        let is_outside = variables
            .iter()
            .any(|&j| (domain.range(j).clip(x[j]) - x[j]).abs() > near * x[j].abs().max(1.0));
        let wider = is_outside
            .then(|| Graph::new(domain, &leaves, Some(&x)))
            .filter(|wider| {
                let curvature = wider.best_curvature(&leaves, advice, false, &mut work);
                curvature.is_some_and(|own| own.iter().all(|&d| d > -HARDLY_BENT))
                    && wider.tangent(&leaves, &x, self.is_large).is_some()
            });
        match wider {
            Some(wider) => graph = wider,
            None => variables
                .iter()
                .for_each(|&j| x[j] = domain.range(j).clip(x[j])),
        }
        let mut kept = Vec::new();
        let curvature = graph
            .best_curvature(&leaves, advice, is_for_a_bound, &mut work)
            .unwrap_or_else(|| {
                kept.extend(leaves.extract_if(.., |leaf| !graph.is_concave(leaf)));
                vec![0.0; variables.len()]
            });
        let tangent = graph.tangent(&leaves, &x, self.is_large);
        domain.work += work + 16 * graph.columns.len() + x.len() / 8;
        if tangent.is_none() {
            kept.extend(leaves);
        }
        if !kept.is_empty() {
            kept.into_iter()
                .for_each(|(column, weight)| *self.sum.at(column) = weight);
            domain.forward();
        }
        let Some((value, slopes)) = tangent else {
            return;
        };
        self.sum.constant.add_scaled(1.0, value);
        for ((j, slope), d) in variables.into_iter().zip(slopes).zip(curvature) {
            self.add_slope(j, slope, x[j]);
            if d < 0.0 || (d > 0.0 && is_for_a_bound) {
                self.add_bend(domain, j, d, x[j]);
            }
        }
    }

    /// Adds `slope · (xⱼ − p)`.
    fn add_slope(&mut self, j: usize, slope: Ball, p: f64) {
        self.sum.at(j).add_scaled(1.0, slope);
        self.sum.constant.add_scaled(-p, slope);
    }

    /// Adds a linear function that is nowhere below `−½ d (xⱼ − p)²`.
    fn add_bend(&mut self, domain: &mut Domain, j: usize, d: f64, p: f64) {
        if d < 0.0 {
            domain.limit(j, Side::Lower);
            domain.limit(j, Side::Upper);
        }
        let (steps, slope, half) = (
            domain.range(j) - p,
            *self.sum.at(j),
            Interval::point(d) * 0.5,
        );
        let best = slope.range().middle() / d;
        let (tilt, constant) = if d < 0.0 {
            // The secant.
            (
                -half * (Interval::point(steps.low) + steps.high),
                half * steps.low * steps.high,
            )
        } else if steps.contains(best) {
            // With the slope g that the sum has, `g s − ½ d s² ≤ g² / 2d`, and no range is needed.
            *self.sum.at(j) = Ball::default();
            self.sum.constant.add_scaled(p, slope);
            (
                Interval::ZERO,
                slope.range().abs() * slope.range().abs() / half * 0.25,
            )
        } else {
            // The tangent at the nearer end.
            let end = steps.clip(best);
            (-half * end * 2.0, half * end * end)
        };
        self.add_slope(j, tilt.into(), p);
        self.sum.constant.add_scaled(1.0, constant.into());
    }
}
