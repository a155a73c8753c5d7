//! What each operator means, on numbers and on intervals.

use super::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Not,
    Abs,
    Sign,
    Floor,
    Ceil,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Powi(i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Atan2,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    And,
    Or,
}

fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

fn nan_unless(defined: bool, value: f64) -> f64 {
    if defined { value } else { f64::NAN }
}

/// 1 if `surely`, 0 if `surely_not`, and otherwise both.
fn truth(surely: bool, surely_not: bool) -> Interval {
    Interval::new(f64::from(surely), f64::from(!surely_not))
}

impl Unary {
    pub fn on_number(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Not => 1.0 - x,
            Self::Abs => x.abs(),
            Self::Sign => sign(x),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Exp => libm::exp(x),
            Self::Log => nan_unless(x > 0.0, libm::log(x)),
            Self::Sqrt => x.sqrt(),
            Self::Powi(2) => x * x,
            Self::Powi(n) => Binary::Pow.on_numbers(x, f64::from(n)),
        }
    }

    #[inline]
    pub fn on_interval(self, x: Interval) -> Interval {
        match self {
            Self::Neg => -x,
            Self::Not => Interval::new(1.0 - x.hi, 1.0 - x.lo),
            Self::Abs => x.abs(),
            Self::Sign | Self::Floor | Self::Ceil => {
                Interval::new(self.on_number(x.lo), self.on_number(x.hi))
            }
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Log => x.log(),
            Self::Sqrt => x.sqrt(),
            Self::Powi(n) => x.powi(n),
        }
    }

    /// Whether every real argument has a value.
    pub fn is_total(self) -> bool {
        !matches!(
            self,
            Self::Tan | Self::Asin | Self::Acos | Self::Log | Self::Sqrt | Self::Powi(..0)
        )
    }

    /// Whether it is Lipschitz near every point at which it is defined.
    pub fn is_lipschitz(self) -> bool {
        !matches!(
            self,
            Self::Sign | Self::Floor | Self::Ceil | Self::Asin | Self::Acos | Self::Sqrt
        )
    }
}

impl Binary {
    pub fn on_numbers(self, a: f64, b: f64) -> f64 {
        let value = match self {
            // One side can settle these, so that `x > 0 & log(x) < 1` is defined everywhere.
            Self::And if a == 0.0 || b == 0.0 => return 0.0,
            Self::Or if a == 1.0 || b == 1.0 => return 1.0,
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => nan_unless(b != 0.0, a / b),
            Self::Pow => nan_unless(a != 0.0 || b >= 0.0, libm::pow(a, b)),
            Self::Atan2 => libm::atan2(a, b),
            Self::Min | Self::And => a.min(b),
            Self::Max | Self::Or => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        };
        nan_unless(!a.is_nan() && !b.is_nan(), value)
    }

    #[inline(always)]
    pub fn on_intervals(self, a: Interval, b: Interval) -> Interval {
        match self {
            Self::And if a == Interval::ZERO || b == Interval::ZERO => Interval::ZERO,
            Self::Or if a == Interval::ONE || b == Interval::ONE => Interval::ONE,
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            _ if !a.is_defined() || !b.is_defined() => Interval::UNDEFINED,
            Self::Pow => a.pow(b),
            Self::Atan2 => a.atan2(b),
            Self::Min | Self::And => Interval::new(a.lo.min(b.lo), a.hi.min(b.hi)),
            Self::Max | Self::Or => Interval::new(a.lo.max(b.lo), a.hi.max(b.hi)),
            Self::Less => truth(a.hi < b.lo, a.lo >= b.hi),
            Self::LessOrEqual => truth(a.hi <= b.lo, a.lo > b.hi),
            Self::Equal => truth(a.lo == b.hi && a.hi == b.lo, a.hi < b.lo || b.hi < a.lo),
        }
    }

    pub fn is_total(self) -> bool {
        !matches!(self, Self::Div | Self::Pow)
    }

    pub fn is_lipschitz(self) -> bool {
        matches!(
            self,
            Self::Add | Self::Sub | Self::Mul | Self::Div | Self::Min | Self::Max
        )
    }

    pub fn gives_condition(self) -> bool {
        matches!(
            self,
            Self::Less | Self::LessOrEqual | Self::Equal | Self::And | Self::Or
        )
    }
}
