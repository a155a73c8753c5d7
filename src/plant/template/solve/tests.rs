//! Seeded random templates, against the general verifier on every instance.

use super::exact::lost_forward;
use super::exits::Flaw;
use super::feasibility::flaw;
use super::parametric::Parametric;
use super::product::Product;
use super::search::{Search, lost_backward};
use crate::base::files::Source;
use crate::plant::common::Options;
use crate::plant::template::problem::template::Method;
use crate::plant::template::{Instance, Template};
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::BoundsKind;
use crate::plant::timed::problem::model::{Model, Query};
use fastrand::Rng;

fn template(plant: &str, spec: &str) -> Template {
    let source = |name: &str, text: &str| Source {
        name: name.to_owned(),
        text: text.to_owned(),
    };
    Template::new(source("plant", plant), &source("spec", spec), &[])
        .unwrap_or_else(|error| panic!("{error}"))
}

fn within<T>(work: impl FnOnce(&Budget) -> crate::Result<T>) -> T {
    Options::default().timed(work).unwrap().0
}

fn holds(model: &Model, query: &str) -> bool {
    let answer = model.answer(&Query::new(query), &Options::default());
    answer.unwrap().satisfied
}

fn comparison(rng: &mut Rng, clock: &str) -> String {
    format!(
        "{clock} {} {}",
        rng.choice(["<", "<=", "==", ">=", ">", ">="]).unwrap(),
        rng.u8(0..4)
    )
}

/// Two processes that hear the commands `c` and send the events `e`. Neither can stop time or be
/// blocked.
fn plant(rng: &mut Rng) -> String {
    let mut process = |name: &str| {
        let edge = |at: u8| {
            let sync = rng
                .choice([
                    "",
                    "",
                    "sync c[0]?;",
                    "sync c[1]?;",
                    "sync e[0]!;",
                    "sync e[1]!;",
                ])
                .unwrap();
            let update = rng
                .choice(["", "assign x = 0;", "assign x = 0;", "assign v = 1 - v;"])
                .unwrap();
            let guard = if rng.bool() {
                comparison(rng, "x")
            } else {
                "true".to_owned()
            };
            format!(
                "s{} -> s{} {{ guard {guard}; {sync} {update} }}",
                at % 3,
                rng.u8(0..3)
            )
        };
        let edges: Vec<String> = (0..4).map(edge).collect();
        let source = rng.u8(0..3);
        let wanted = rng.u8(0..2);
        let fall = match rng.u8(0..3) {
            0 => format!("guard {}; sync c[{wanted}]?;", comparison(rng, "x")),
            1 => format!(
                "guard x > 4; }}, s{source} -> s{source} {{ sync c[{wanted}]?; assign x = 0;"
            ),
            _ => format!("guard v == {wanted}; sync c[{}]?;", rng.u8(0..2)),
        };
        let trans = format!("{}, s{source} -> bad {{ {fall} }}", edges.join(", "));
        format!("process {name}() {{ clock x; state s0, s1, s2, bad; init s0; trans {trans}; }}\n")
    };
    format!(
        "int[0, 1] v; broadcast chan c[2], e[2];\n{}{}system P, Q;",
        process("P"),
        process("Q")
    )
}

#[derive(PartialEq)]
enum Instances {
    /// Their own moves wait for their clock, and one is left at each bound.
    LetTimePass,
    MayStopTime,
}

fn spec(rng: &mut Rng, instances: Instances) -> String {
    let lets_time_pass = instances == Instances::LetTimePass;
    let mut edges = Vec::new();
    let mut edge = |from: u8, to: u8, guard: &str, sync: &str, resets: bool| {
        let sync = if sync.is_empty() {
            String::new()
        } else {
            format!(", sync = '{sync}'")
        };
        let reset = if resets { ", reset = ['z']" } else { "" };
        edges.push(format!(
            "{{ from = 'l{from}', to = 'l{to}', guard = '{guard}'{sync}{reset} }}"
        ));
    };
    for from in 0..2 {
        let command = rng
            .choice(["c[p]!", "c[q]!", "c[r % 2]!", "c[1 - p]!"])
            .unwrap();
        edge(
            from,
            rng.u8(0..2),
            if lets_time_pass || rng.bool() {
                "z >= r"
            } else {
                "z >= 2 && q"
            },
            command,
            true,
        );
        for _ in 0..2 {
            let switch = rng
                .choice(["p", "!p", "q", "!q", "r == 2", "v == q", "z < r"])
                .unwrap();
            let guard = format!(
                "{switch} && ({} || {})",
                comparison(rng, "z"),
                rng.choice(["false", "z == 2"]).unwrap()
            );
            match rng.u8(0..4) {
                0 if lets_time_pass => edge(
                    from,
                    rng.u8(0..2),
                    &format!("{guard} && z >= 1"),
                    "c[0]!",
                    true,
                ),
                0 => edge(from, rng.u8(0..2), &guard, "", rng.bool()),
                _ => edge(
                    from,
                    1 - from,
                    &guard,
                    rng.choice(["e[0]?", "e[1]?", "e[q]?"]).unwrap(),
                    rng.bool(),
                ),
            }
        }
    }
    format!(
        "safe = '!P.bad && !Q.bad'\n[template]\ncontrols = ['c']\nobserves = ['e', 'v']\n\
         clocks = ['z']\n\
         parameters = {{ p = 'bool', q = 'bool', r = [1, 3] }}\n\
         locations = {{ l0 = {{ invariant = 'z <= 3' }}, l1 = {{ invariant = 'z <= 3' }} }}\n\
         edges = [{}]",
        edges.join(", ")
    )
}

fn every_instance(template: &Template, size: usize) -> Vec<Vec<i32>> {
    template
        .automaton(size)
        .parameters
        .iter()
        .fold(vec![Vec::new()], |all, parameter| {
            let longer = |start: &Vec<i32>| {
                Vec::from_iter(
                    (parameter.low..=parameter.high).map(|last| [&start[..], &[last]].concat()),
                )
            };
            all.iter().flat_map(longer).collect()
        })
}

/// Each method must find one of `feasible` if there is one, also when every undecided move splits
/// the focus.
fn check_searches(parametric: &Parametric, feasible: &[Vec<i32>], context: &str) -> usize {
    let mut foci = 0;
    for (method, allowance) in [
        (Method::Focus, 0),
        (Method::Focus, 9),
        (Method::Forward, 0),
        (Method::Backward, 0),
    ] {
        let mut search = Search::new(parametric, method).unwrap();
        let found = within(|budget| search.run(method, allowance, budget));
        assert!(
            found.map_or(feasible.is_empty(), |values| feasible.contains(&values)),
            "{method:?}\n{context}"
        );
        foci = foci.max(search.foci);
    }
    foci
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("SYMSTEER_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn the_exact_sets_and_the_refinement_loop_agree_with_trying_every_instance() {
    let mut none = 0;
    let mut some = 0;
    let mut refined = 0;
    for seed in seeds(150) {
        let mut rng = Rng::with_seed(seed);
        let plant = plant(&mut rng);
        let spec = spec(&mut rng, Instances::LetTimePass);
        let template = template(&plant, &spec);
        let context = format!("seed {seed}\n{plant}\n{spec}");
        let parametric = Parametric::new(&template, &template.automaton(2), 1 << 26).unwrap();
        let mut feasible = Vec::new();
        let mut unsafe_ones = parametric.all.manager().constant(false);
        for values in every_instance(&template, 2) {
            let instance = Instance::new(template.clone(), 2, values.clone()).unwrap();
            if holds(&instance.closed.model, "A[] !P.bad && !Q.bad") {
                feasible.push(values);
            } else {
                let only = parametric.having(values.into_iter().enumerate()).unwrap();
                unsafe_ones = unsafe_ones.or(&only).unwrap();
            }
        }
        let all = &parametric.all;
        let product = |bounds| Product::new(&parametric, &parametric.task, bounds);
        let forward =
            within(|budget| lost_forward(&mut product(BoundsKind::Maximum)?, all, budget));
        let (backward, _) =
            within(|budget| lost_backward(&mut product(BoundsKind::LowerUpper)?, all, budget));
        assert!(
            forward == unsafe_ones && backward == unsafe_ones,
            "{context}"
        );
        refined += usize::from(check_searches(&parametric, &feasible, &context) > 2);
        none += usize::from(feasible.is_empty());
        some += usize::from((1..12).contains(&feasible.len()));
    }
    assert!(
        none > 10 && some > 10 && refined > 10,
        "{none} {some} {refined}"
    );
}

#[test]
fn the_searches_agree_with_checking_every_instance_where_some_hinder_the_plant() {
    let mut flaws = Vec::new();
    for seed in seeds(40) {
        let mut rng = Rng::with_seed(seed);
        let channels = rng.choice([
            "broadcast chan c[2]; chan e[2]",
            "broadcast chan c[2], e[2]",
            "chan c[2]; broadcast chan e[2]",
        ]);
        let plant = plant(&mut rng).replace("broadcast chan c[2], e[2]", channels.unwrap());
        let spec = spec(&mut rng, Instances::MayStopTime);
        let template = template(&plant, &spec);
        let context = format!("seed {seed}\n{plant}\n{spec}");
        let mut feasible = every_instance(&template, 2);
        feasible.retain(|values| {
            let instance = Instance::new(template.clone(), 2, values.clone()).unwrap();
            let (failure, _) = within(|budget| instance.verify(budget));
            flaws.extend(failure.clone());
            failure.is_none()
        });
        check_searches(
            &Parametric::new(&template, &template.automaton(2), 1 << 26).unwrap(),
            &feasible,
            &context,
        );
    }
    for word in ["fails", "blocks", "doesn't allow", "can't go on", "cycle"] {
        assert!(flaws.iter().any(|flaw| flaw.contains(word)), "{word}");
    }
}

#[test]
fn the_families_find_what_trying_each_of_their_instances_does() {
    let mut verdicts = [0, 0];
    for seed in seeds(24) {
        let plant = plant(&mut Rng::with_seed(seed));
        let family = ["cyclic", "full"][seed as usize % 2];
        let spec = format!(
            "safe = '!P.bad'\n[template]\nfamily = '{family}'\n\
             controls = ['c']\nobserves = ['e[0]']"
        );
        let template = template(&plant, &spec);
        let parametric = Parametric::new(&template, &template.automaton(2), 1 << 26).unwrap();
        let mut feasible = every_instance(&template, 2);
        feasible.retain(|values| {
            let text = &Instance::new(template.clone(), 2, values.clone())
                .unwrap()
                .text(&crate::Format::Uppaal)
                .unwrap();
            let closed = Model::parse("closed", text).unwrap();
            let mut product =
                Product::new(&parametric, &parametric.task, BoundsKind::LowerUpper).unwrap();
            let found = within(|budget| flaw(&mut product, values, budget)).map(|(flaw, _)| flaw);
            if found != Some(Flaw::ZenoCycle) {
                assert_eq!(found.is_none(), holds(&closed, "A[] !P.bad"), "{text}");
            }
            found.is_none()
        });
        check_searches(&parametric, &feasible, &plant);
        verdicts[usize::from(feasible.is_empty())] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 0), "{verdicts:?}");
}
