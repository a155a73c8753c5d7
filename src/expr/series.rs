//! Taylor coefficients of the smooth functions of one variable, over an interval.

use super::{Interval, Unary};

/// The highest degree for which coefficients are available.
pub const MAX_ORDER: usize = 7;

/// Entry `k` encloses the `k`-th derivative over `k!`, at every point of the argument.
pub type Series = [Interval; MAX_ORDER + 1];

/// A function of one variable that is smooth inside its domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Smooth {
    /// Any unary operator but the piecewise ones, whose coefficients come out undefined.
    Function(Unary),
    Power(Interval),
}

impl Smooth {
    pub fn derivative(self, x: Interval) -> Interval {
        match self {
            Self::Function(Unary::Sin) => x.cos(),
            Self::Function(Unary::Cos) => -x.sin(),
            Self::Function(Unary::Powi(2)) => x + x,
            _ => self.series(x, 1)[1],
        }
    }

    /// A bound on the size of the coefficient of degree `k`. It is NaN if that doesn't exist
    /// somewhere in `x`.
    pub fn bound(self, x: Interval, k: usize) -> f64 {
        match self {
            Self::Function(Unary::Sin | Unary::Cos) => {
                (1.0 / (2..=k).product::<usize>() as f64).next_up()
            }
            _ => self.series(x, k)[k].magnitude(),
        }
    }

    /// The coefficients up to `order`. One that doesn't exist somewhere in `x` is undefined.
    pub fn series(self, x: Interval, order: usize) -> Series {
        let function = match self {
            Self::Power(exponent) => return power(x, exponent, order),
            Self::Function(function) => function,
        };
        let value = function.on_interval(x);
        match function {
            Unary::Powi(n) => power(x, Interval::point(f64::from(n)), order),
            Unary::Sqrt => power(x, Interval::point(0.5), order),
            Unary::Sin => cyclic(value, x.cos(), -1.0, order),
            Unary::Cos => cyclic(value, -x.sin(), -1.0, order),
            Unary::Sinh => cyclic(value, x.cosh(), 1.0, order),
            Unary::Cosh => cyclic(value, x.sinh(), 1.0, order),
            Unary::Exp => cyclic(value, value, 1.0, order),
            Unary::Tan => riccati(value, 1.0, order),
            Unary::Tanh => riccati(value, -1.0, order),
            Unary::Log => integral(value, &power(x, -Interval::ONE, order), order),
            Unary::Atan => integral(value, &quadratic_power(x, 1.0, -1.0, order), order),
            Unary::Asin => integral(value, &quadratic_power(x, -1.0, -0.5, order), order),
            Unary::Acos => integral(
                value,
                &quadratic_power(x, -1.0, -0.5, order).map(|c| -c),
                order,
            ),
            Unary::Neg | Unary::Not | Unary::Abs | Unary::Sign | Unary::Floor | Unary::Ceil => {
                [Interval::UNDEFINED; MAX_ORDER + 1]
            }
        }
    }
}

/// Fills a series from its value and a rule for each later coefficient.
fn recurrence(
    value: Interval,
    order: usize,
    mut rule: impl FnMut(&Series, usize) -> Interval,
) -> Series {
    let mut series = [value; MAX_ORDER + 1];
    for k in 1..=order {
        series[k] = rule(&series, k);
    }
    series
}

/// The solution of `y'' = sign * y`.
fn cyclic(value: Interval, slope: Interval, sign: f64, order: usize) -> Series {
    recurrence(value, order, |y, k| {
        if k == 1 {
            slope
        } else {
            y[k - 2] / (sign * (k * (k - 1)) as f64)
        }
    })
}

/// The solution of `y' = 1 + sign * y^2`.
fn riccati(value: Interval, sign: f64, order: usize) -> Series {
    recurrence(value, order, |y, k| {
        let term = |i: usize| {
            if 2 * i == k - 1 {
                y[i].powi(2)
            } else {
                y[i] * y[k - 1 - i]
            }
        };
        let square = (0..k).fold(Interval::ZERO, |sum, i| sum + term(i));
        (Interval::point(f64::from(k == 1)) + square * sign) / k as f64
    })
}

fn power(x: Interval, exponent: Interval, order: usize) -> Series {
    let raise = |x: Interval| {
        if exponent == Interval::point(0.5) {
            x.sqrt()
        } else {
            x.pow(exponent)
        }
    };
    let lowered = |k: usize| exponent.exact_add(Interval::point(-(k as f64)));
    if x.lo > 0.0 && x.is_finite() {
        // Each coefficient is monotone in `x`, and at a point follows from the one before.
        let at = |x: f64| {
            recurrence(raise(Interval::point(x)), order, |y, k| {
                y[k - 1] * lowered(k - 1) / x / k as f64
            })
        };
        let first = at(x.lo);
        let last = if x.lo == x.hi { first } else { at(x.hi) };
        return std::array::from_fn(|k| first[k].hull(last[k]));
    }
    let mut binomial = Interval::ONE;
    recurrence(raise(x), order, |_, k| {
        binomial = binomial * lowered(k - 1) / k as f64;
        // A polynomial ends; its negative powers would be undefined at zero.
        if binomial == Interval::ZERO {
            binomial
        } else {
            binomial * x.pow(lowered(k))
        }
    })
}

/// The series of `q^exponent` with `q = 1 + sign * x^2`, from `q y' = exponent * q' y`.
fn quadratic_power(x: Interval, sign: f64, exponent: f64, order: usize) -> Series {
    let q = [
        Interval::ONE + x.powi(2) * sign,
        x * (2.0 * sign),
        Interval::point(sign),
    ];
    recurrence(
        q[0].pow(Interval::point(exponent)),
        order.saturating_sub(1),
        |y, k| {
            let term = |j: usize| q[j] * y[k - j] * (exponent * j as f64 - (k - j) as f64);
            (1..=k.min(2)).fold(Interval::ZERO, |sum, j| sum + term(j)) / (q[0] * k as f64)
        },
    )
}

fn integral(value: Interval, derivative: &Series, order: usize) -> Series {
    recurrence(value, order, |_, k| derivative[k - 1] / k as f64)
}
