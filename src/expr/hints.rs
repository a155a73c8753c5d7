//! What to write in place of a function or a name that expressions don't have.
//!
//! A hint that is followed becomes part of the plant, so none is a guess: `sgn` is one letter from
//! `sin`, and `x²` from `x`. Where nothing is known to mean the same, the error lists what there
//! is.

use crate::base::error::Error;

/// The numbers that an expression computes with.
#[derive(Clone, Copy)]
pub enum Numbers {
    Real,
    /// As in a discrete game, where `/` rounds down.
    Whole,
}

/// The names that MATLAB, NumPy and C give a function, its parameters, and its value.
type Equivalent = (&'static str, &'static str, &'static str);

/// Names that mean different things in different languages, such as `sinc`, `sqr` and `remainder`,
/// are left out.
#[rustfmt::skip]
const REAL: &[Equivalent] = &[
    ("sgn signum", "x", "sign(x)"),
    ("ln logf", "x", "log(x)"),
    ("log10", "x", "log(x) / log(10)"),
    ("log2", "x", "log(x) / log(2)"),
    ("log1p", "x", "log(1 + x)"),
    ("expm1", "x", "exp(x) - 1"),
    ("exp2 pow2", "x", "2^x"),
    ("exp10", "x", "10^x"),
    ("pow power powf", "x, y", "x^y"),
    ("square", "x", "x^2"),
    ("cbrt", "x", "sign(x) * abs(x)^(1 / 3)"),
    ("hypot", "x, y", "sqrt(x^2 + y^2)"),
    ("sind", "x", "sin(x * pi / 180)"),
    ("cosd", "x", "cos(x * pi / 180)"),
    ("tand", "x", "tan(x * pi / 180)"),
    ("asind", "x", "asin(x) * 180 / pi"),
    ("acosd", "x", "acos(x) * 180 / pi"),
    ("atand", "x", "atan(x) * 180 / pi"),
    ("atan2d", "y, x", "atan2(y, x) * 180 / pi"),
    ("sinpi", "x", "sin(x * pi)"),
    ("cospi", "x", "cos(x * pi)"),
    ("deg2rad radians", "x", "x * pi / 180"),
    ("rad2deg degrees", "x", "x * 180 / pi"),
    ("sec", "x", "1 / cos(x)"),
    ("csc", "x", "1 / sin(x)"),
    ("cot", "x", "cos(x) / sin(x)"),
    ("sech", "x", "1 / cosh(x)"),
    ("csch", "x", "1 / sinh(x)"),
    ("coth", "x", "1 / tanh(x)"),
    ("asinh arcsinh", "x", "log(x + sqrt(x^2 + 1))"),
    ("acosh arccosh", "x", "log(x + sqrt(x^2 - 1))"),
    ("atanh arctanh", "x", "log((1 + x) / (1 - x)) / 2"),
    ("sigmoid expit", "x", "1 / (1 + exp(-x))"),
    ("heaviside", "x", "(sign(x) + 1) / 2"),
    ("trunc fix", "x", "sign(x) * floor(abs(x))"),
    ("round", "x", "sign(x) * floor(abs(x) + 0.5)"),
    ("mod", "x, y", "x - y * floor(x / y)"),
    ("fmod rem", "x, y", "x - y * sign(x / y) * floor(abs(x / y))"),
    ("copysign", "x, y", "if(y < 0, -abs(x), abs(x))"),
];

const WHOLE: &[Equivalent] = &[
    ("sgn sign signum", "x", "(x > 0) - (x < 0)"),
    ("mod", "x, y", "x % y"),
    ("square", "x", "x * x"),
];

const BOTH: &[Equivalent] = &[
    (
        "clip clamp sat saturate",
        "x, low, high",
        "min(max(x, low), high)",
    ),
    ("relu", "x", "max(x, 0)"),
];

/// Other names for functions that expressions have.
const SYNONYMS: [(&str, &str); 14] = [
    ("sine sinf", "sin"),
    ("cosine cosf", "cos"),
    ("tangent tanf", "tan"),
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan", "atan"),
    ("arctan2 atan2f", "atan2"),
    ("expf", "exp"),
    ("sqrtf", "sqrt"),
    ("fabs fabsf absolute", "abs"),
    ("ceiling", "ceil"),
    ("fmin minimum", "min"),
    ("fmax maximum", "max"),
    ("where ifelse ite", "if"),
];

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

pub fn unknown_function<'a>(
    name: &str,
    numbers: Numbers,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    let error = Error::input(format!("unknown function `{name}`"));
    let known: Vec<&str> = known.into_iter().collect();
    let lowered = name.to_lowercase();
    let is_among = |names: &str| names.split(' ').any(|other| other == lowered);
    let own = match numbers {
        Numbers::Real => REAL,
        Numbers::Whole => WHOLE,
    };
    if let Some((_, parameters, value)) = own.iter().chain(BOTH).find(|entry| is_among(entry.0)) {
        let remark = match &*lowered {
            "round" => ", which rounds halves away from zero",
            _ => "",
        };
        return error.help(format!(
            "for `{name}({parameters})` write `{value}`{remark}"
        ));
    }
    let synonym = SYNONYMS.iter().find(|entry| is_among(entry.0));
    let meant = synonym.map_or(&*lowered, |entry| entry.1);
    match known
        .iter()
        .find(|&&own| own == meant || is_transposed(meant, own))
    {
        // A spreadsheet's `LOG` has base 10.
        Some(&"log") => {
            error.help("`log(x)` is the natural logarithm; for base 10 write `log(x) / log(10)`")
        }
        Some(function) => error.help(format!("did you mean `{function}`?")),
        None => error.help(format!("the functions are {}", known.join(", "))),
    }
}

pub fn unknown_name<'a>(
    name: &str,
    numbers: Numbers,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    let error = Error::input(format!("unknown name `{name}`"));
    let known: Vec<&str> = known.into_iter().collect();
    if let Some((base, exponent)) = power(name) {
        return error.help(match numbers {
            Numbers::Real => format!("a power is written `{base}^{exponent}`"),
            Numbers::Whole => format!("a power is written as a product, such as `{base} * {base}`"),
        });
    }
    match (name, numbers) {
        ("π", Numbers::Real) => error.help("did you mean `pi`?"),
        ("True" | "False", _) => error.help(format!("did you mean `{}`?", name.to_lowercase())),
        _ => error.suggest_if_slip(name, known),
    }
}

/// Splits `x²` into `x` and `2`.
fn power(name: &str) -> Option<(&str, String)> {
    let (base, raised) = name.split_at(name.find(|c| SUPERSCRIPTS.contains(c))?);
    let digit = |c| Some(SUPERSCRIPTS.chars().position(|own| own == c)?.to_string());
    Some((base, raised.chars().map(digit).collect::<Option<_>>()?))
}

/// Whether swapping two neighbouring letters turns `a` into `b`.
fn is_transposed(a: &str, b: &str) -> bool {
    strsim::osa_distance(a, b) == 1 && strsim::levenshtein(a, b) == 2
}

#[cfg(test)]
mod tests {
    use super::{BOTH, REAL};
    use crate::expr::{Expression, Graph};
    use std::f64::consts::PI;

    /// Each function by the standard library, or else by its definition.
    fn reference(name: &str, x: f64, y: f64) -> f64 {
        match name {
            "sgn" => x.signum(),
            "ln" => x.ln(),
            "log10" => x.log10(),
            "log2" => x.log2(),
            "log1p" => x.ln_1p(),
            "expm1" => x.exp_m1(),
            "exp2" => x.exp2(),
            "exp10" => libm::exp10(x),
            "pow" => x.powf(y),
            "square" => x * x,
            "cbrt" => x.cbrt(),
            "hypot" => x.hypot(y),
            "sind" => x.to_radians().sin(),
            "cosd" => x.to_radians().cos(),
            "tand" => x.to_radians().tan(),
            "asind" => x.asin().to_degrees(),
            "acosd" => x.acos().to_degrees(),
            "atand" => x.atan().to_degrees(),
            "atan2d" => y.atan2(x).to_degrees(),
            "sinpi" => (PI * x).sin(),
            "cospi" => (PI * x).cos(),
            "deg2rad" => x.to_radians(),
            "rad2deg" => x.to_degrees(),
            "sec" => x.cos().recip(),
            "csc" => x.sin().recip(),
            "cot" => x.tan().recip(),
            "sech" => x.cosh().recip(),
            "csch" => x.sinh().recip(),
            "coth" => x.tanh().recip(),
            "asinh" => x.asinh(),
            "acosh" => x.acosh(),
            "atanh" => x.atanh(),
            "sigmoid" => 0.5 + 0.5 * (x / 2.0).tanh(),
            "heaviside" => f64::from(x > 0.0),
            "trunc" => x.trunc(),
            "round" => x.round(),
            "mod" => (x % y + y) % y,
            "fmod" => x % y,
            "copysign" => x.copysign(y),
            "clip" => x.clamp(-1.0, 2.0),
            "relu" => x.clamp(0.0, f64::INFINITY),
            _ => panic!("no reference for `{name}`"),
        }
    }

    fn value(text: &str, x: f64, y: f64) -> f64 {
        let mut graph = Graph::default();
        let values = [("x", x), ("y", y), ("low", -1.0), ("high", 2.0)];
        let terms = values.map(|(name, value)| (name, graph.number(value)));
        let named = |name: &str| Ok(terms.iter().find(|term| term.0 == name).unwrap().1);
        let term = graph.compile(&Expression::parse(text).unwrap(), named);
        graph.value(term.unwrap()).unwrap()
    }

    #[test]
    fn each_equivalent_has_its_functions_values() {
        for (names, _, text) in REAL.iter().chain(BOTH) {
            let name = names.split(' ').next().unwrap();
            for (x, y) in [
                (0.3, 2.0),
                (-0.7, 0.4),
                (2.5, -1.5),
                (-2.5, -2.0),
                (7.2, 3.0),
            ] {
                let expected = reference(name, x, y);
                if expected.is_finite() {
                    let error = (value(text, x, y) - expected).abs();
                    assert!(error <= 1e-12 * (1.0 + expected.abs()), "{name}({x}, {y})");
                }
            }
        }
    }
}
