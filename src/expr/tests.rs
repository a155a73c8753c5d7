//! The parser, and intervals, gradients and series against sampled values.

use super::*;
use crate::base::error::{Error, ErrorKind, Result};
use fastrand::Rng;

fn compile(text: &str) -> Result<Tape> {
    let mut graph = Graph::default();
    let x = graph.variable(0);
    let y = graph.variable(1);
    let term = graph.compile(&Expression::parse(text)?, |name| match name {
        "x" => Ok(x),
        "y" => Ok(y),
        _ => Err(Error::input("unknown name")),
    })?;
    Ok(graph.tape([term.node]))
}

fn at(tape: &Tape, point: [f64; 2]) -> f64 {
    tape.on_numbers(&point, &mut Vec::new()).next().unwrap()
}

fn over(tape: &Tape, ranges: [Interval; 2]) -> Interval {
    tape.on_intervals(&ranges, &mut Vec::new()).next().unwrap()
}

const FUNCTIONS: [&str; 16] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt",
    "abs", "sign", "floor", "ceil",
];

fn random_expression(rng: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        return rng
            .choice(["x", "y", "x", "y", "0", "1", "0.3", "2", "(-1.5)"])
            .unwrap()
            .to_owned();
    }
    let [a, b, c] = [depth - 1, rng.u32(..depth), 0].map(|depth| random_expression(rng, depth));
    match rng.u32(..10) {
        0..=2 => format!("{}({a})", rng.choice(FUNCTIONS).unwrap()),
        3..=5 => format!("({a} {} {b})", rng.choice(["+", "-", "*", "/"]).unwrap()),
        6 => format!(
            "({a}^{})",
            rng.choice(["2", "3", "-1", "-2", "0", "0.5", "1.5", &b])
                .unwrap()
        ),
        7 | 8 => format!("{}({a}, {b})", rng.choice(["min", "max", "atan2"]).unwrap()),
        _ => format!(
            "if({c} {} 0.3 | !(x < y), {a}, {b})",
            rng.choice(["<", ">=", "==", "!="]).unwrap()
        ),
    }
}

fn random_range(rng: &mut Rng) -> Interval {
    let lo = if rng.bool() {
        f64::from(rng.i32(-4..4)) / 2.0
    } else {
        8.0 * rng.f64() - 4.0
    };
    Interval::new(lo, lo + rng.choice([0.0, 0.01, 0.5, 3.0]).unwrap())
}

fn random_point(rng: &mut Rng, range: Interval) -> f64 {
    let inside = range.lo + rng.f64() * (range.hi - range.lo);
    rng.choice([range.lo, range.hi, inside, inside]).unwrap()
}

#[test]
fn precedence_is_that_of_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("x - y - 1", 0.0),
        ("12 / x / y", 2.0),
        ("1 + x * y", 7.0),
        ("min(x, y, 1) + max(1, x, y)", 4.0),
        ("if(x > 5 & y > 5 | x == 3, 1e1, .5)", 10.0),
        ("!x > 5", 1.0),
        ("1 < y < x", 1.0),
        ("1 < x < y", 0.0),
        ("x * (y != 2)", 0.0),
        ("x < 0 & log(-x) < 1", 0.0),
    ];
    for (text, expected) in cases {
        assert_eq!(at(&compile(text).unwrap(), [3.0, 2.0]), expected, "{text}");
    }
}

#[test]
fn numbers_are_read_whole_wherever_they_stand() {
    for digits in [
        "7", "120", "0.001", "12.", "12.75", ".25", "1e3", "2.5E-12", "3.e+10",
    ] {
        for text in [
            digits.to_owned(),
            format!("({digits})"),
            format!("x + {digits}"),
            format!("{digits} + x "),
        ] {
            assert_eq!(
                at(&compile(&text).unwrap(), [0.0; 2]),
                digits.parse::<f64>().unwrap(),
                "{text}"
            );
        }
    }
}

#[test]
fn mistakes_are_named() {
    let cases = [
        ("sine(x)", "did you mean `sin`"),
        ("x +", "ends here"),
        ("(x", "expected `)`"),
        ("2 x", "found `x`"),
        ("x = 1", "`==`"),
        ("atan2(x)", "takes 2 arguments"),
        ("if(x, 1, 2)", "expected a condition"),
        ("1e999", "too large"),
    ];
    for (text, expected) in cases {
        let message = compile(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn nesting_is_limited_and_length_is_not() {
    for opener in ["(", "-", "!", "sin(", "2^"] {
        assert_eq!(
            compile(&opener.repeat(100_000)).unwrap_err().kind(),
            ErrorKind::Limit
        );
    }
    assert_eq!(
        at(&compile(&["x"; 50_000].join("+")).unwrap(), [2.0, 0.0]),
        100_000.0
    );
}

#[test]
fn rounding_is_outward_and_only_when_needed() {
    // Products and sums of 40-bit integers are exact in 128 bits.
    let mut rng = Rng::with_seed(1);
    for _ in 0..20_000 {
        let [a, b] = [0; 2].map(|_| i128::from(rng.i64(-1 << 40..1 << 40) >> rng.u32(..40)));
        let point = |n: i128| Interval::point(n as f64);
        let x = point(a);
        let y = point(b);
        let large = point(a << 30);
        for (tight, quick, exact) in [
            (x.exact_mul(y), x * y, a * b),
            (large.exact_add(y), large + y, (a << 30) + b),
        ] {
            assert!(tight.lo as i128 <= exact && exact <= tight.hi as i128 && quick.covers(tight));
            assert_eq!(tight.lo == tight.hi, exact as f64 as i128 == exact);
            assert_eq!(quick == Interval::ZERO, exact == 0);
        }
        if b > 0 {
            let quotient = point(a << 82).exact_div(y);
            assert!(
                quotient.lo.floor() as i128 * b <= a << 82
                    && a << 82 <= quotient.hi.ceil() as i128 * b
            );
            assert!((point(a << 82) / y).covers(quotient));
        }
    }
    assert!((Interval::point(1e-200) * 1e-200).hi > 0.0);
    assert_eq!((Interval::point(1e200) * 1e200).lo, f64::MAX);
}

#[test]
fn a_product_with_zero_keeps_an_undefined_factor() {
    let tape = compile("y * log(x)").unwrap().bind(1, &[0.0]);
    assert!(!over(&tape, [Interval::new(-1.0, 1.0); 2]).is_defined());
    assert_eq!(over(&tape, [Interval::new(1.0, 2.0); 2]), Interval::ZERO);
    assert_eq!(compile("y * cos(x)").unwrap().bind(1, &[0.0]).reads(), 0);
}

#[test]
fn a_branch_is_evaluated_only_where_it_applies() {
    let across = [Interval::new(-1.0, 4.0), Interval::new(0.0, 1.0)];
    for text in [
        "if(x > 0, sqrt(x), 0)",
        "if(!(x >= 0) | y > 5, 0, sqrt(x))",
        "if(y < x, sqrt(x - y), 0)",
    ] {
        let tape = compile(text).unwrap();
        assert!(
            Interval::new(0.0, 2.001).covers(over(&tape, across)),
            "{text}"
        );
        assert_eq!(
            [[4.0, 0.0], [-1.0, 0.0]].map(|point| at(&tape, point)),
            [2.0, 0.0],
            "{text}"
        );
    }
    assert!(!over(&compile("if(x > -0.5, sqrt(x), 0)").unwrap(), across).is_defined());
}

#[test]
fn only_a_periodic_form_is_taken_to_repeat() {
    let cases = [
        ("y * sin(2 * x - y) / cos(-x)^2 + tan(x / 2)", true),
        ("y", true),
        ("sin(x / 2)", false),
        ("sin(x * y)", false),
        ("sin(1.0001 * x)", false),
        ("cos(x) + 1e-30 * x", false),
        ("if(x < 1, 0, 1)", false),
    ];
    for (text, expected) in cases {
        let mut graph = Graph::default();
        let [x, y] = [0, 1].map(|index| graph.variable(index));
        let root = graph
            .compile(&Expression::parse(text).unwrap(), |name| {
                Ok(if name == "x" { x } else { y })
            })
            .unwrap();
        assert_eq!(
            graph.repeats(&[root.node], x.node, std::f64::consts::TAU),
            expected,
            "{text}"
        );
    }
}

#[test]
fn overflow_leaves_an_end_open() {
    let large = [Interval::new(1000.0, 2000.0); 2];
    for (text, truth) in [
        ("log(exp(x))", 1500.0),
        ("sqrt(exp(x))", 1e300),
        ("exp(x)^0.001", 7.0),
    ] {
        let range = over(&compile(text).unwrap(), large);
        assert!(range.contains(truth), "{text}: {range:?}");
    }
}

#[test]
fn intervals_hold_every_sampled_value() {
    let mut rng = Rng::with_seed(2);
    let mut checked = 0;
    for _ in 0..6000 {
        let text = random_expression(&mut rng, 3);
        let tape = compile(&text).unwrap();
        let ranges = [random_range(&mut rng), random_range(&mut rng)];
        let range = over(&tape, ranges);
        for _ in 0..if range.is_defined() { 20 } else { 0 } {
            let point = ranges.map(|range| random_point(&mut rng, range));
            let value = at(&tape, point);
            assert!(
                range.contains(value),
                "{text} at {point:?} is {value}, outside {range:?}"
            );
            checked += 1;
        }
    }
    assert!(checked > 50_000);
}

#[test]
fn a_condition_narrows_the_branch_that_it_compares() {
    let saturated = compile("if((x <= 0 & y < 0) | (x >= 2 & y > 0), 0, y)").unwrap();
    let over = |lo, hi| {
        saturated.on_intervals_guarded(&[Interval::new(lo, hi), Interval::symmetric(1.0)])[0]
    };
    assert_eq!(over(-1.0, 0.0), Interval::new(0.0, 1.0));
    assert_eq!(over(2.0, 3.0), Interval::new(-1.0, 0.0));
    assert_eq!(over(0.0, 2.0), Interval::symmetric(1.0));

    let mut rng = Rng::with_seed(5);
    for _ in 0..6000 {
        let mut term = || rng.choice(["x", "y", "x", "y", "0", "(x + y)"]).unwrap();
        let [a, b, c, d, e, f] = [0; 6].map(|_| term());
        let not = rng.choice(["", "!"]).unwrap();
        let join = rng.choice(["&", "|"]).unwrap();
        let text = format!("if({not}({a} < {b} {join} {c} >= {d}), {e}, {f})");
        let tape = compile(&text).unwrap();
        let ranges = [random_range(&mut rng), random_range(&mut rng)];
        let range = tape.on_intervals_guarded(&ranges)[0];
        for _ in 0..20 {
            let point = ranges.map(|range| random_point(&mut rng, range));
            assert!(range.contains(at(&tape, point)), "{text} at {point:?}");
        }
    }
}

#[test]
fn only_growth_that_is_at_most_linear_is_called_so() {
    let far = [Interval::new(1.0, f64::INFINITY), Interval::symmetric(1.0)];
    let is_linear = |text: &str| compile(text).unwrap().grows_linearly(&far)[0];
    for text in [
        "3 * x * y - x",
        "x * sin(x)",
        "sqrt(1 + x^2)",
        "x / (2 + y)",
        "log(x)",
    ] {
        assert!(is_linear(text), "{text}");
    }
    for text in [
        "x^2",
        "x * log(x)",
        "exp(x)",
        "x / y",
        "x / (1 / x)",
        "x^1.1",
    ] {
        assert!(!is_linear(text), "{text}");
    }
}

#[test]
fn gradients_obey_the_mean_value_theorem() {
    let mut rng = Rng::with_seed(3);
    let mut linear = Linearization::default();
    let mut checked = 0;
    for _ in 0..6000 {
        let text = random_expression(&mut rng, 3);
        let tape = compile(&text).unwrap();
        let ranges = [random_range(&mut rng), random_range(&mut rng)];
        linear.update(&tape, &ranges, 2);
        let output = tape.outputs()[0];
        if linear.frozen.contains(&true) || !linear.values[output].is_finite() {
            continue;
        }
        let [p, q] = [0; 2].map(|_| ranges.map(|range| random_point(&mut rng, range)));
        let gradient = linear.gradient(output);
        let predicted = gradient[0] * (p[0] - q[0]) + gradient[1] * (p[1] - q[1]);
        let change = at(&tape, p) - at(&tape, q);
        let rounding = 1e-9 * (1.0 + linear.values[output].magnitude());
        assert!(
            predicted.widen(rounding).contains(change),
            "{text} from {q:?} to {p:?}"
        );
        checked += 1;
    }
    assert!(checked > 2000);
}

#[test]
fn series_reproduce_their_functions() {
    use Unary::*;
    let functions = [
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
        Powi(-2),
        Powi(3),
    ];
    let centre = 0.4;
    let step = 0.0625;
    for function in functions {
        for order in 0..MAX_ORDER {
            let series = Smooth::Function(function).series(Interval::point(centre), order);
            let last = Smooth::Function(function)
                .series(Interval::new(centre, centre + step), order + 1)[order + 1];
            let sum = series[..=order]
                .iter()
                .rev()
                .fold(last, |sum, &term| sum * step + term);
            assert!(
                sum.widen(1e-15).contains(function.on_number(centre + step)),
                "{function:?} {order}"
            );
            assert!(order < 5 || sum.radius() < 1e-3, "{function:?} {order}");
        }
    }
}
