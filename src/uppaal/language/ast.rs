//! The syntax trees of models and queries, in which names are still text.
//!
//! Both file formats give the same trees. The parser bounds their height, so a walk may recurse.

use super::lexer::Snippet;
pub use super::lexer::Span;
use crate::base::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
    Sum,
}

/// `A[]`, `A<>`, `E[]` and `E<>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modality {
    Always,
    Eventually,
    PotentiallyAlways,
    Possibly,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    pub kind: Kind,
    pub span: Span,
    /// The nodes on the longest branch, which is bounded so that recursion is.
    pub height: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Number(i32),
    Name(String),
    Deadlock,
    Field(Box<Expression>, Name),
    /// An array and an index.
    Index(Box<[Expression; 2]>),
    /// The function or template, then its arguments.
    Call(Vec<Expression>),
    Not(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    /// `?:`
    Choice(Box<[Expression; 3]>),
    /// With the operator of `+=` and the like. `++x` is `x += 1`.
    Assign(Option<Operator>, Box<[Expression; 2]>),
    /// `x++` and `x--`, by their change.
    Postfix(i32, Box<Expression>),
    Quantified(Quantifier, Box<(Binder, Expression)>),
    /// Expressions between commas.
    Sequence(Vec<Expression>),
    /// An initializer in braces.
    List(Vec<Expression>),
    /// Only in queries.
    Temporal(Modality, Box<Expression>),
}

impl Kind {
    pub fn operands(&self) -> &[Expression] {
        match self {
            Self::Number(_) | Self::Name(_) | Self::Deadlock => &[],
            Self::Field(a, _) | Self::Not(a) | Self::Postfix(_, a) | Self::Temporal(_, a) => {
                std::slice::from_ref(a)
            }
            Self::Index(pair) | Self::Binary(_, pair) | Self::Assign(_, pair) => &pair[..],
            Self::Call(all)
            | Self::All(all)
            | Self::Any(all)
            | Self::Sequence(all)
            | Self::List(all) => all,
            Self::Choice(parts) => &parts[..],
            Self::Quantified(_, parts) => {
                let (_, body) = &**parts;
                std::slice::from_ref(body)
            }
        }
    }
}

impl Expression {
    pub fn new(kind: Kind, span: Span) -> Self {
        let tallest = kind.operands().iter().map(|part| part.height).max();
        Self {
            height: 1 + tallest.unwrap_or(0),
            kind,
            span,
        }
    }

    /// Whether `test` holds for this or any part of it.
    pub fn has(&self, test: &impl Fn(&Kind) -> bool) -> bool {
        test(&self.kind) || self.kind.operands().iter().any(|part| part.has(test))
    }
}

/// `i : int[0, 3]`
#[derive(Clone, Debug, PartialEq)]
pub struct Binder {
    pub name: Name,
    pub domain: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub prefixes: Prefixes,
    pub base: Base,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Prefixes {
    pub is_const: bool,
    pub is_meta: bool,
    pub is_urgent: bool,
    pub is_broadcast: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Base {
    Int(Option<Box<[Expression; 2]>>),
    Bool,
    Clock,
    Channel,
    Void,
    Scalar(Box<Expression>),
    Struct(Vec<Variable>),
    Named(String),
}

/// The size of an array, or the type of its index. A bare name may be either.
#[derive(Clone, Debug, PartialEq)]
pub enum Dimension {
    Size(Expression),
    Index(Type),
}

/// A variable, a field, a parameter, or the name that a `typedef` makes.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub element: Type,
    pub name: Name,
    pub dimensions: Vec<Dimension>,
    pub is_reference: bool,
    pub initial: Option<Expression>,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Expression(Expression),
    Declare(Vec<Declaration>),
    Block(Vec<Statement>),
    /// Conditions with their branches, then the `else`.
    If(Vec<(Expression, Statement)>, Option<Box<Statement>>),
    Loop {
        condition: Expression,
        step: Option<Expression>,
        body: Box<Statement>,
        tests_first: bool,
    },
    Each(Box<(Binder, Statement)>),
    Return(Option<Expression>, Span),
    Break(Span),
    Continue(Span),
    Assert(Expression),
}

#[derive(Clone, Debug)]
pub struct Function {
    pub result: Type,
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub body: Statement,
}

/// `name(parameters) = template(arguments)`
#[derive(Clone, Debug)]
pub struct Instantiation {
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub template: Name,
    pub arguments: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Variable(Variable),
    Typedef(Variable),
    Function(Function),
    /// Its name, and its content or what is wrong with it, which matters only if it is used.
    Template(Name, Result<Template>),
    Instantiation(Instantiation),
    /// Channels with their levels. `None` is `default`.
    Priorities(Vec<(Option<Expression>, i32)>),
    /// The processes with their levels of priority.
    System(Vec<(Name, i32)>),
}

/// Whether time may pass in a location.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Urgency {
    #[default]
    Normal,
    /// No time passes.
    Urgent,
    /// No time passes, and the next transition must leave some committed location.
    Committed,
}

/// `channel!` or `channel?`
#[derive(Clone, Debug)]
pub struct Sync {
    pub channel: Expression,
    pub sends: bool,
}

#[derive(Clone, Debug)]
pub struct Location {
    pub name: Name,
    pub invariant: Option<Expression>,
    pub urgency: Urgency,
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub is_controllable: bool,
    pub select: Vec<Binder>,
    pub guard: Option<Expression>,
    pub sync: Option<Sync>,
    pub update: Option<Expression>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Template {
    pub parameters: Vec<Variable>,
    pub declarations: Vec<Declaration>,
    pub locations: Vec<Location>,
    pub initial: usize,
    pub edges: Vec<Edge>,
}

/// What depends on the version of UPPAAL that a file was written for.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// Until UPPAAL 4.1, `not`, `and`, `or` and `imply` bound more loosely than every other
    /// operator.
    pub has_loose_words: bool,
    /// The expressions that the two precedences read differently.
    pub ambiguities: Vec<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Document {
    pub declarations: Vec<Declaration>,
    pub queries: Vec<Snippet>,
    pub dialect: Dialect,
}

#[derive(Clone, Debug)]
pub enum Property {
    /// An expression with modalities in it.
    Temporal(Expression),
    LeadsTo(Expression, Expression),
    Until {
        safe: Expression,
        goal: Expression,
        is_weak: bool,
    },
}

/// Who is to bring a property about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agent {
    Nobody,
    /// `control:`
    Controller,
    /// `E<> control:`
    HelpedController,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub agent: Agent,
    pub property: Property,
    pub span: Span,
}
