//! A parsed model, with every name resolved.

use rustc_hash::FxHashMap;
use veilopt_shared::{BinaryOp, Sense};

use super::{builtins::Builtin, member::Member, sources::Span};

/// A position in [`Program::entities`].
pub(super) type EntityId = usize;

#[derive(Default)]
pub(super) struct Program {
    pub entities: Vec<Entity>,
    pub by_name: FxHashMap<String, EntityId>,
    pub checks: Vec<(Indexing, Expr)>,
    pub commands: Vec<Command>,
    /// Whether it does arithmetic on a dummy index, or writes a number as a subscript.
    pub computes_with_members: bool,
    /// Whether it calls `first`, `prev` or their like.
    pub asks_for_order: bool,
}

/// Anything that is declared.
pub(super) struct Entity {
    pub name: String,
    pub span: Span,
    pub role: Role,
    /// Without binders, for a scalar.
    pub domain: Indexing,
    /// What the entity always equals.
    pub definition: Option<Expr>,
    /// Its value unless data or `let` give one. For a variable, its start.
    pub default: Option<Expr>,
    /// Bounds, `in` and `within`.
    pub restrictions: Vec<(Operator, Expr)>,
    /// The keyword `integer` or `binary`.
    pub integrality: Option<(Integrality, Span)>,
    /// The terms that a variable adds to earlier constraints and objectives.
    pub phrases: Vec<Phrase>,
    /// `suffix sosno 1` and `suffix ref 2`.
    pub suffixes: Vec<(SetSuffix, Expr)>,
    /// Whether a constraint or objective has a place for such terms.
    pub awaits_terms: bool,
    /// Whether the model asks where it is `missing`, and so lets its data have gaps.
    pub may_have_gaps: bool,
    /// The entities whose declarations mention this one.
    pub dependents: Vec<EntityId>,
    pub is_mentioned: bool,
    /// Whether it is a term of an end of a range with steps of 1, as `n` is in `0..n - 1`.
    pub ends_a_range: bool,
    /// Whether anything but the declaration of a set or parameter mentions it.
    pub is_needed: bool,
}

/// `coeff`, `cover`, `obj`, `from` or `to` in the declaration of a variable.
pub(super) struct Phrase {
    pub indexing: Indexing,
    pub target: Reference,
    /// The coefficient, which is 1 if there is none; or a whole piecewise-linear term.
    pub value: Option<Expr>,
    /// True for `from`.
    pub is_outflow: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Integrality {
    Integer,
    Binary,
}

pub(super) enum Role {
    Set(SetShape),
    Parameter {
        is_symbolic: bool,
    },
    Variable,
    Objective(Sense),
    /// Two or three sides, with the comparison that stands between each pair; or one condition.
    Constraint(Operator, Vec<Expr>),
    ExternalFunction,
    /// Holds the value of an [`ExprKind::Remembered`].
    Memory,
}

#[derive(Default)]
pub(super) struct SetShape {
    pub arity: usize,
    pub is_ordered: bool,
    pub is_circular: bool,
    /// The set after `ordered by`.
    pub order: Option<Expr>,
    pub is_reversed: bool,
}

impl Entity {
    pub fn new(name: &str, span: Span, role: Role) -> Self {
        Self {
            name: name.to_owned(),
            span,
            role,
            domain: Indexing::default(),
            definition: None,
            default: None,
            restrictions: Vec::new(),
            integrality: None,
            phrases: Vec::new(),
            suffixes: Vec::new(),
            awaits_terms: false,
            may_have_gaps: false,
            dependents: Vec::new(),
            is_mentioned: false,
            ends_a_range: false,
            is_needed: false,
        }
    }

    pub fn set_arity(&self) -> Option<usize> {
        match &self.role {
            Role::Set(shape) => Some(shape.arity),
            _ => None,
        }
    }

    /// Whether it is a variable that is not defined by an expression.
    pub fn is_unknown(&self) -> bool {
        matches!(self.role, Role::Variable) && self.definition.is_none()
    }

    pub fn is_symbolic(&self) -> bool {
        matches!(self.role, Role::Parameter { is_symbolic: true })
    }

    pub fn is_scalar_parameter(&self) -> bool {
        matches!(self.role, Role::Parameter { is_symbolic: false }) && self.domain.arity == 0
    }

    /// Whether it is a set or parameter that takes data.
    pub fn takes_tables(&self) -> bool {
        self.takes_data() && !self.is_unknown()
    }

    /// Whether data and `let` can give it values.
    pub fn takes_data(&self) -> bool {
        let has_values = matches!(
            self.role,
            Role::Set(_) | Role::Parameter { .. } | Role::Variable
        );
        has_values && self.definition.is_none()
    }
}

pub(super) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub(super) enum ExprKind {
    Literal(Member),
    /// The dummy index at this depth among those in scope.
    Dummy(usize),
    Reference(Reference),
    Suffixed(Reference, Suffix),
    /// Whether the data give a parameter no value.
    Missing(Reference),
    /// The terms that later variables add to the constraint or objective in which it stands.
    ToCome(EntityId),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators applied from the left. As a list, a sum of any length has no depth.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// Conditions with their values in turn, and perhaps a last value for when none holds.
    If(Vec<Expr>),
    Call(Builtin, Vec<Expr>),
    Iterated(Iteration, Box<Indexing>, Box<Expr>),
    Tuple(Vec<Expr>),
    /// First, last, and perhaps a step.
    Range(Vec<Expr>),
    Interval(Box<Bounds>),
    Enumeration(Vec<Expr>),
    Indexing(Box<Indexing>),
    /// A set that depends on no dummy index, and so is computed once.
    Remembered(EntityId, Box<Expr>),
    PiecewiseLinear(Box<Pieces>),
}

pub(super) struct Reference {
    pub entity: EntityId,
    pub subscripts: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(super) enum Suffix {
    Lower,
    Upper,
    Value,
}

/// Each end, and whether it is open.
pub(super) struct Bounds {
    pub ends: [(Expr, bool); 2],
    pub whole_numbers: bool,
}

/// `<<breakpoints; slopes>> argument`, or `… (argument, zero)`.
pub(super) struct Pieces {
    pub breakpoints: Vec<(Indexing, Expr)>,
    pub slopes: Vec<(Indexing, Expr)>,
    pub argument: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Excess,
    Arithmetic(BinaryOp),
    Concatenate,
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
    And,
    Or,
    In,
    NotIn,
    Within,
    NotWithin,
    Union,
    Difference,
    SymmetricDifference,
    Intersection,
    Cross,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Iteration {
    /// `sum`, `prod`, `min`, `max`, `exists`, `forall`, `union` or `inter`.
    Fold(Operator),
    SetOf,
}

/// `{i in I, (i,j) in ARCS: condition}`
#[derive(Default)]
pub(super) struct Indexing {
    pub binders: Vec<Binder>,
    pub condition: Option<Expr>,
    /// The number of dummy indices that it binds, named or not.
    pub arity: usize,
    pub span: Span,
}

pub(super) struct Binder {
    /// One for each component of the set's members.
    pub patterns: Vec<Pattern>,
    pub set: Expr,
    /// Whether it runs through the same members whatever the earlier binders hold.
    pub is_independent: bool,
}

pub(super) enum Pattern {
    /// Binds a new dummy index, of this name if it has one.
    Free(String),
    /// Must have this value.
    Fixed(Expr),
    /// Binds a new dummy index, which the condition requires to equal the one at this depth.
    Pinned(usize),
}

pub(super) enum Command {
    Let(Indexing, Reference, Expr),
    /// `let` for a suffix that puts a variable in a special ordered set.
    Enrol(Indexing, Reference, SetSuffix, Expr),
    /// `fix` and `drop` with true, `unfix` and `restore` with false, and perhaps a new value.
    Hold(bool, Indexing, Reference, Option<Expr>),
    ChooseObjective(Reference),
    For(Option<String>, Indexing, Vec<Command>),
    Repeat(Repeat),
    /// Conditions with their blocks, then the `else` block.
    If(Vec<(Expr, Vec<Command>)>, Vec<Command>),
    Break(Option<String>),
    Continue(Option<String>),
    /// With the number of entities that were declared by then.
    Solve(usize),
}

/// Each test comes with the outcome that ends the loop.
pub(super) struct Repeat {
    pub name: Option<String>,
    pub before: Option<(Expr, bool)>,
    pub body: Vec<Command>,
    pub after: Option<(Expr, bool)>,
    pub span: Span,
}

impl Program {
    /// For each entity, whether the problem or a command depends on it.
    pub fn used_entities(&self) -> Vec<bool> {
        let mut is_used = vec![false; self.entities.len()];
        // A declaration mentions only earlier ones.
        for (id, entity) in self.entities.iter().enumerate().rev() {
            is_used[id] = entity.is_needed || entity.dependents.iter().any(|&user| is_used[user]);
        }
        is_used
    }

    /// The number of components in the members of a set; nothing if `expr` is no set.
    pub fn set_arity(&self, expr: &Expr) -> Option<usize> {
        let width = |element: &Expr| match &element.kind {
            ExprKind::Tuple(components) => components.len(),
            _ => 1,
        };
        match &expr.kind {
            ExprKind::Reference(reference) => self.entities[reference.entity].set_arity(),
            ExprKind::Range(_) | ExprKind::Interval(_) => Some(1),
            ExprKind::Enumeration(elements) => Some(elements.first().map_or(0, width)),
            ExprKind::Indexing(indexing) => Some(indexing.arity),
            ExprKind::Iterated(Iteration::SetOf, _, element) => Some(width(element)),
            ExprKind::Iterated(_, _, set) | ExprKind::Remembered(_, set) => self.set_arity(set),
            ExprKind::If(parts) => parts[1..]
                .iter()
                .filter_map(|set| self.set_arity(set))
                .max(),
            ExprKind::Chain(first, rest) => {
                let combine = |arity: usize, (operator, operand): &(Operator, Expr)| match operator
                {
                    Operator::Cross => Some(arity + self.set_arity(operand)?),
                    Operator::Union
                    | Operator::Difference
                    | Operator::SymmetricDifference
                    | Operator::Intersection => Some(arity.max(self.set_arity(operand)?)),
                    _ => None,
                };
                rest.iter().try_fold(self.set_arity(first)?, combine)
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum SetSuffix {
    /// `sosno`, which is negative for a set of type 2.
    Number,
    /// `ref`, which orders the members.
    Weight,
}

impl SetSuffix {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "sosno" => Some(Self::Number),
            "ref" => Some(Self::Weight),
            _ => None,
        }
    }

    /// Sets its part of a variable's set and weight.
    pub fn set(self, membership: &mut (i64, f64), value: f64) {
        match self {
            Self::Number => membership.0 = value.round() as i64,
            Self::Weight => membership.1 = value,
        }
    }
}
