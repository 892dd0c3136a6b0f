//! The rows that tie each column to its node.
//!
//! A column needs only the rows that stop it moving the way that the model gains by (its *pressure*;
//! the monotonicity of disciplined convex programming). The objective
//! gains by a smaller fee on `x > 0`, which so needs `x ≤ M · u` but nothing that keeps u from being 1
//! at x = 0.
//! Leaving a row out only relaxes the problem, so no bound rests on this analysis.

use veilopt_shared::{NodeId, numbers::Interval};

use super::{
    columns::{Choice, Columns, Floor, Kind},
    columns::{Ladder, Rung},
    linear::{ColumnId, Linear, snapped},
};

/// How far a strict side keeps from its threshold when the pieces are shrunk, as a share of the
/// expression's scale. It must outweigh what a search's tolerance on a binary lets through.
const MARGIN: f64 = 1e-5;

/// A row `body ≥ 0`.
pub struct Definition {
    pub body: Linear,
    pub origin: NodeId,
    pub border: Option<Border>,
}

/// Both are 1 or 0, and depend on whole-number columns alone.
pub struct Border {
    /// Whether the row is at present the edge of a piece, across which a formula jumps.
    pub is_edge: Linear,
    /// Whether that edge belongs to the other piece.
    pub is_open: Linear,
}

#[derive(Clone, Copy)]
pub struct Choices<'c> {
    /// Whether open edges are moved inward, and fine roundings take their worst case.
    pub is_shrunk: bool,
    /// Whether a row that defines a cost is pressed only as the objective presses on that cost.
    pub trusts_costs: bool,
    /// Whether the fine rounding at a node may stay continuous.
    pub may_relax: &'c dyn Fn(NodeId) -> bool,
}

pub struct Definitions<'c> {
    columns: &'c Columns,
    choices: Choices<'c>,
    /// For each column, whether the model gains by its fall, and by its rise.
    pressures: Vec<[bool; 2]>,
    /// For each ladder, whether its steps are held up, whether down, and whether its parts are tied.
    done: Vec<[bool; 3]>,
    pending: Vec<(ColumnId, bool)>,
    pub rows: Vec<Definition>,
    /// The roundings that stay continuous.
    pub relaxed: Vec<ColumnId>,
    /// Whether a point of the model has been cut off.
    pub is_restricted: bool,
}

impl<'c> Definitions<'c> {
    pub fn new(columns: &'c Columns, choices: Choices<'c>) -> Self {
        Self {
            columns,
            choices,
            pressures: vec![[false; 2]; columns.list.len()],
            done: vec![[false; 3]; columns.ladders.len()],
            pending: Vec::new(),
            rows: Vec::new(),
            relaxed: Vec::new(),
            is_restricted: false,
        }
    }

    /// Notes that the model gains where a form rises, or else where it falls.
    pub fn press(&mut self, linear: &Linear, is_upward: bool) {
        for &(id, c) in &linear.entries {
            let rises = (c > 0.0) == is_upward;
            if !std::mem::replace(&mut self.pressures[id as usize][usize::from(rises)], true) {
                self.pending.push((id, rises));
            }
        }
    }

    /// Writes the rows that the pressures call for, which press on further columns in turn.
    pub fn complete(&mut self) {
        let (columns, mut floors) = (self.columns, Vec::new());
        while let Some((id, rises)) = self.pending.pop() {
            match &columns[id].kind {
                Kind::Own | Kind::Verbatim(_) | Kind::Side => {}
                Kind::Smooth(node, operands) => {
                    let range = |k| columns.value(operands[k as usize].clone()).range;
                    let slopes = node.partial_ranges(range).first;
                    for (operand, slope) in operands.iter().zip(slopes) {
                        for (may, is_upward) in
                            [(slope.high > 0.0, rises), (slope.low < 0.0, !rises)]
                        {
                            if may {
                                self.press(operand, is_upward);
                            }
                        }
                    }
                }
                &Kind::Step { ladder } => self.hold_steps(ladder, rises),
                &Kind::Part { ladder } => self.tie_parts(ladder),
                Kind::Larger(pair) if !rises => {
                    self.bound(id, &pair.then, rises, None);
                    self.bound(id, &pair.otherwise, rises, None);
                }
                Kind::Choice(choice) | Kind::Larger(choice) => self.hold_choice(id, choice, rises),
                Kind::Floor(floor) => {
                    self.press(&floor.argument, rises);
                    floors.push((id, floor, rises));
                }
            }
        }
        for (id, floor, rises) in floors {
            self.hold_floor(id, floor, rises);
        }
    }

    /// Keeps a column that rises at most `limit`, and one that falls at least that.
    fn bound(&mut self, id: ColumnId, limit: &Linear, rises: bool, border: Option<Border>) {
        self.press(limit, rises);
        let room = limit.clone() - &Linear::column(id);
        self.add(&room * if rises { 1.0 } else { -1.0 }, id, border);
    }

    /// A row of discrete columns is written in whole numbers, so that no rounding decides it.
    fn add(&mut self, body: Linear, id: ColumnId, border: Option<Border>) {
        let body = match self.columns.lattice(&body).filter(|_| body.is_finite()) {
            Some(step) => Linear::new(
                snapped(body.constant / step).floor(),
                body.entries
                    .iter()
                    .map(|&(id, c)| (id, snapped(c / step)))
                    .collect(),
            ),
            None => body,
        };
        let origin = self.columns[id].origin;
        self.rows.push(Definition {
            body,
            origin,
            border,
        });
    }

    fn hold_choice(&mut self, id: ColumnId, choice: &Choice, rises: bool) {
        let Interval { low, high } = choice.difference;
        let (toward, against) = if rises { (high, low) } else { (low, high) };
        let otherwise = choice.otherwise.clone() + &(&choice.condition * toward);
        let then = choice.then.clone() - &(&choice.condition.complement() * against);
        for limit in [otherwise, then] {
            self.bound(id, &limit, rises, None);
        }
    }

    fn hold_floor(&mut self, id: ColumnId, floor: &Floor, rises: bool) {
        let Choices {
            is_shrunk,
            may_relax,
            ..
        } = self.choices;
        let is_one_sided = self.pressures[id as usize] != [true; 2];
        let is_relaxed =
            floor.is_fine && may_relax(self.columns[id].origin) && (is_one_sided || !is_shrunk);
        let is_open = if rises {
            floor.is_open_below
        } else {
            floor.greatest_fraction.is_none()
        };
        let margin = if is_open && is_shrunk { MARGIN } else { 0.0 };
        let fraction = match (rises, is_relaxed && is_shrunk) {
            (true, false) => margin,
            (false, false) => floor.greatest_fraction.unwrap_or(1.0) - margin,
            (_, true) => f64::from(rises),
        };
        self.is_restricted |= is_shrunk && (is_open || is_relaxed);
        self.relaxed.extend(is_relaxed.then_some(id));
        let border = (!is_relaxed).then(|| Border {
            is_edge: 1.0.into(),
            is_open: f64::from(is_open).into(),
        });
        self.bound(id, &(floor.argument.clone() + -fraction), rises, border);
    }

    /// The piece that begins at a rung, or ends there.
    fn edge(&self, ladder: &Ladder, rung: &Rung, begins: bool) -> (f64, bool) {
        if ladder.is_whole {
            return (rung.threshold - f64::from(!begins), false);
        }
        let is_open = rung.is_strict == begins;
        let scale = ladder
            .range
            .width()
            .min(100.0 * rung.threshold.abs().max(1.0));
        let margin = if is_open && self.choices.is_shrunk {
            MARGIN * scale
        } else {
            0.0
        };
        (
            rung.threshold + if begins { margin } else { -margin },
            is_open,
        )
    }

    /// Steps that rise are held by `e ≥ where their piece begins`, and others by `e ≤ where it ends`.
    fn hold_steps(&mut self, index: usize, rises: bool) {
        let (ladder, done) = (&self.columns.ladders[index], &mut self.done[index]);
        let is_first = !done[0] && !done[1];
        if std::mem::replace(&mut done[usize::from(rises)], true) {
            return;
        }
        for pair in ladder.rungs.windows(2).filter(|_| is_first) {
            let order = Linear::new(0.0, vec![(pair[0].step, 1.0), (pair[1].step, -1.0)]);
            self.add(order, pair[1].step, None);
        }
        let edges = ladder
            .rungs
            .iter()
            .map(|rung| Some(self.edge(ladder, rung, rises)));
        let by_piece: Vec<_> = match rises {
            true => [None].into_iter().chain(edges).collect(),
            false => edges.chain([None]).collect(),
        };
        let in_piece = |value: &dyn Fn(Option<(f64, bool)>) -> f64| {
            let changes = by_piece
                .windows(2)
                .map(|pair| value(pair[1]) - value(pair[0]));
            let steps = ladder.rungs.iter().map(|rung| rung.step);
            Linear::new(value(by_piece[0]), steps.zip(changes).collect())
        };
        let end = if rises {
            ladder.range.low
        } else {
            ladder.range.high
        };
        let limit = in_piece(&|edge| edge.map_or(end, |edge| edge.0));
        let border = (!ladder.is_whole).then(|| Border {
            is_edge: in_piece(&|edge| edge.is_some().into()),
            is_open: in_piece(&|edge| edge.is_some_and(|edge| edge.1).into()),
        });
        self.is_restricted |=
            self.choices.is_shrunk && by_piece.iter().flatten().any(|edge| edge.1);
        self.press(&ladder.expression, rises);
        let room = ladder.expression.clone() - &limit;
        self.add(
            &room * if rises { 1.0 } else { -1.0 },
            ladder.rungs[0].step,
            border,
        );
    }

    /// With wₖ = uₖ e, each wₖ − wₖ₊₁ is e between two thresholds, and 0 elsewhere.
    fn tie_parts(&mut self, index: usize) {
        if std::mem::replace(&mut self.done[index][2], true) {
            return;
        }
        self.hold_steps(index, false);
        self.hold_steps(index, true);
        let ladder = &self.columns.ladders[index];
        let (mut step, mut part, mut low) = (
            Linear::from(1.0),
            ladder.expression.clone(),
            ladder.range.low,
        );
        let tied = ladder
            .rungs
            .iter()
            .filter_map(|rung| Some((rung, rung.part?)));
        for next in tied.map(Some).chain([None]) {
            let (next_step, next_part, high) = match next {
                Some((rung, id)) => (
                    Linear::column(rung.step),
                    Linear::column(id),
                    self.edge(ladder, rung, false).0,
                ),
                None => (0.0.into(), 0.0.into(), ladder.range.high),
            };
            let (is_within, share) = (step - &next_step, part - &next_part);
            self.add(
                share.clone() - &(&is_within * low),
                ladder.rungs[0].step,
                None,
            );
            self.add(&is_within * high - &share, ladder.rungs[0].step, None);
            (step, part) = (next_step, next_part);
            low = next.map_or(low, |(rung, _)| self.edge(ladder, rung, true).0);
        }
    }
}
