//! A program written against release 1's API. It compiles and passes at commit `55472b1` too, and
//! must never be edited to suit a later release.

use std::num::NonZeroUsize;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use symsteer::{
    Automaton, Controller, Defeat, Engine, Error, ErrorKind, Feedback, Figure, Footprint, Format,
    Lookup, Observer, Options, Perturbation, Problem, Report, Result, Run, Sample, Scenario, Setup,
    Sizes, Stage, Step, Stop, Synthesis, Table, Verdict, simulate, synthesize, timed, verify,
    write_file,
};

fn shipped(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn setting(name: &str, value: &str) -> [(String, String); 1] {
    [(name.to_owned(), value.to_owned())]
}

fn text_of(write: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

const MODEL: &str = "kind = 'ode'
period = 1
constants.speed = 0.25
state.x = { range = [0, 2], cells = 20, noise = 0.001 }
state.y = { range = [0, 1], cells = 1 }
input.u.values = [0, -1, 1]
disturbance.w.range = [-0.001, 0.001]
dynamics = { x = 'speed * u + w', y = '0' }";

const SPEC: &str = "model = 'model.toml'
formula = 'F goal & (alarm -> X !goal)'
environment = ['alarm']
predicates.goal = { x = [1.5, 2] }
initial.x = [0.2, 0.4]";

fn point_on_a_line(speed: &str) -> Result<Problem> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("model.toml", MODEL), ("spec.toml", SPEC)] {
        write_file(folder.path().join(name), |out| {
            out.write_all(text.as_bytes())
        })?;
    }
    Problem::load_with(folder.path().join("spec.toml"), &setting("speed", speed))
}

fn solved(problem: &Problem) -> Result<(Report, Controller)> {
    let Synthesis {
        report, controller, ..
    } = synthesize(problem, &Options::default())?;
    Ok((report, controller.expect("realizable")))
}

#[test]
fn a_grid_is_solved_with_options() -> Result<()> {
    let problem = point_on_a_line("0.25")?;
    assert!(problem.states().eq(["x", "y"]));
    assert!(problem.inputs().eq(["u"]) && problem.signals().eq(["alarm"]));
    assert_eq!((problem.period(), problem.files().count()), (1.0, 2));
    assert!(problem.formula().starts_with("F goal"));

    let has_abstracted = Arc::new(AtomicBool::new(false));
    let seen = has_abstracted.clone();
    let mut options = Options::default();
    options.engine = Engine::Explicit;
    options.compact = true;
    options.search = false;
    options.threads = NonZeroUsize::new(1);
    options.max_memory = Some(4 << 30);
    options.timeout = Some(Duration::from_secs(600));
    options.observer = Some(Observer::new(move |stage, _, _| {
        seen.fetch_or(stage == Stage::Abstraction, Ordering::Relaxed);
    }));
    let report: Report = synthesize(&problem, &options)?.report;
    assert!(has_abstracted.load(Ordering::Relaxed));
    assert!(report.realizable && !report.impossible && report.reasons.is_empty());
    assert_eq!((report.engine, report.bdd_library), ("explicit", None));
    assert!(report.worst_case_steps.is_some() && report.settings.is_none());
    assert!(matches!(
        report.sizes,
        Sizes::Grid {
            cells: 20,
            inputs: 3,
            losing_initial_cells: Some(0),
            ..
        }
    ));
    assert_eq!(serde_json::to_value(&report).unwrap()["cells"], 20);
    Ok(())
}

#[test]
fn a_controller_is_stored_checked_and_run() -> Result<()> {
    let (_, controller) = solved(&point_on_a_line("0.25")?)?;
    let folder = tempfile::tempdir().unwrap();
    controller.save(folder.path().join("c.ctl"))?;
    let controller = Controller::load(folder.path().join("c.ctl"))?;
    let verdict: Verdict = verify(&controller, &Options::default())?;
    assert!(verdict.valid && verdict.failure.is_none() && verdict.simulations > 0);

    let mut feedback: Feedback<'_> = controller.feedback();
    // `Step` can be matched without a wildcard.
    match feedback.step(&[0.3, 0.5], &[false]) {
        Step::Apply(input) => assert_eq!(input, [1.0]),
        Step::Done(_) | Step::Outside => panic!("the goal is still far"),
    }
    assert_eq!(feedback.clone().step(&[9.0, 0.5], &[false]), Step::Outside);
    Ok(())
}

#[test]
fn a_run_is_simulated_drawn_and_exported() -> Result<()> {
    let (report, controller) = solved(&point_on_a_line("0.25")?)?;
    let problem = controller.problem();
    let mut setup = Setup::new(problem.parse_state("x=0.3,y=1/2")?);
    setup.steps = Some(50);
    setup.seed = 3;
    setup.environment = vec![vec![0.0]];
    setup.disturbance = Perturbation::Extreme;
    setup.noise = "random".parse()?;
    setup.held_disturbances = vec![("w".to_owned(), 0.0)];
    let run: Run = simulate(&controller, &setup)?;
    assert!(run.succeeded() && run.stop == Stop::Done && run.goals_met_at.is_some());
    let first: &Sample = &run.samples[0];
    assert_eq!((first.state[0], first.status), (0.3, 0));
    assert!(text_of(|out| run.write_csv(problem, out)).starts_with("step,time,x,y,u,alarm"));

    let figure = Figure::new(&controller, &run, Some(["x", "y"]))?;
    for picture in [figure.map()?.unwrap(), figure.timeline()?, figure.both()?] {
        assert!(picture.contains("<svg"));
    }
    assert!(figure.page(&report)?.contains("<html"));

    let header = text_of(|out| controller.export(&Format::C("line".to_owned()), out));
    assert!(header.contains("line_step"));
    assert!(text_of(|out| controller.export(&Format::Dot, out)).starts_with("digraph"));
    let footprint: Option<Footprint> = controller
        .export_c("line", Table::Flat, Lookup::Double, &mut Vec::new())
        .unwrap();
    assert_eq!(footprint.unwrap().table, Table::Flat);
    Ok(())
}

#[test]
fn failures_are_told_apart() -> Result<()> {
    let found = synthesize(&point_on_a_line("0")?, &Options::default())?;
    assert!(found.controller.is_none() && !found.report.reasons.is_empty());
    let defeat: Defeat = found.defeat.unwrap();
    assert!(!defeat.lines().is_empty() && !defeat.run().succeeded());
    assert!(defeat.plot(None)?.contains("<svg"));

    let error: Error = point_on_a_line("1 +").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    let _: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(Format::C("no name".to_owned()).check().is_err());
    Ok(())
}

#[test]
fn scenarios_and_automata_are_read() -> Result<()> {
    let scenario = Scenario::load(shipped("sims/arbiter.toml"), &[])?;
    assert!(scenario.header && scenario.map.is_none() && scenario.files().count() >= 3);
    let (report, controller) = solved(&scenario.problem)?;
    assert!(matches!(report.sizes, Sizes::Discrete { states, .. } if states > 1.0));
    assert!(simulate(&controller, &scenario.setup)?.succeeded());

    let automaton = Automaton::new("G(a -> X b)")?;
    assert_eq!(automaton.propositions(), ["a", "b"]);
    assert_eq!((automaton.states(), automaton.bad_prefix_states()), (3, 3));
    assert!(automaton.to_hoa()?.starts_with("HOA: v1"));
    Ok(())
}

const LAMP: &str = "process Lamp() { clock x; state on { x <= 5 }, off, burnt; init on;
    trans on -> off { guard x >= 2; }, on -u-> burnt { guard x > 3; }; }
    system Lamp;";

#[test]
fn a_timed_game_is_answered_and_played() -> Result<()> {
    let model = timed::Model::parse("lamp.xta", LAMP)?;
    let mut options = timed::Options::default();
    options.trace = true;
    let answer: timed::Answer = model.answer(&timed::Query::new("E<> Lamp.burnt"), &options)?;
    assert!(answer.satisfied && answer.trace.unwrap().duration() > 3.0);

    let game = timed::Game::new(&model, &timed::Query::new("control: A<> Lamp.off"))?;
    let outcome: timed::Outcome = game.solve(&timed::Options::default())?;
    assert!(outcome.realizable && outcome.losing_play.is_none());
    let controller: timed::ZoneController = outcome.controller.unwrap();
    assert!(controller.verify(&timed::Options::default())?.valid);
    assert_eq!(controller.clocks().len(), 1);

    let mut feedback: timed::Feedback<'_> = controller.feedback();
    let decision = feedback.step(0.0, &[0], &[0.0]);
    assert!(matches!(decision, timed::Decision::Act { delay, .. } if (2.0..=3.0).contains(&delay)));

    let mut setup = timed::Setup::default();
    setup.opponent = timed::Opponent::Hostile;
    let play: timed::Play = controller.simulate(&setup)?;
    let last: &timed::Event = play.events.last().unwrap();
    assert_eq!(play.ending, timed::Ending::Reached);
    assert_eq!(last.player, Some(timed::Player::Controller));
    Ok(())
}

#[test]
fn timed_problems_are_matched_by_kind() -> Result<()> {
    let options = timed::Options::default();
    let folder = tempfile::tempdir().unwrap();
    assert!(!timed::is_timed(shipped("sims/unicycle.toml")));
    for name in ["train_gate", "juggler", "saturn_orbit"] {
        let path = shipped(&format!("sims/{name}.toml"));
        assert!(timed::is_timed(&path));
        let scenario = timed::Scenario::load(&path, &[])?;
        let controller = match &scenario.problem {
            timed::Problem::Game(game) => {
                timed::Controller::Zones(game.solve(&options)?.controller.unwrap().into())
            }
            timed::Problem::Template(template) => {
                let found: timed::Instantiation = template.solve(&options)?;
                timed::Controller::Instance(found.instance.unwrap().into())
            }
            timed::Problem::Planning(planning) => {
                let found: timed::Planned = planning.solve(&options)?;
                timed::Controller::Plan(found.plan.unwrap().into())
            }
            _ => panic!("{name} is of a new kind"),
        };
        controller.save(folder.path().join("c.ctl"))?;
        let controller = timed::Controller::load(folder.path().join("c.ctl"))?;
        assert!(controller.verify(&options)?.valid, "{name}");
        let play = controller.simulate(&scenario.setup)?;
        assert!(controller.page(name, &(), &play)?.contains(name));
        let header = text_of(|out| controller.export(&Format::C("c".to_owned()), out));
        assert!(header.contains("c_step"), "{name}");
    }
    Ok(())
}

/// These are checked as the file compiles.
const _: () = {
    const fn is_plain_data<T: Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    is_plain_data::<Problem>();
    is_plain_data::<Controller>();
    is_plain_data::<Feedback<'static>>();
    is_plain_data::<Synthesis>();
    is_plain_data::<Scenario>();
    is_plain_data::<Run>();
    is_plain_data::<Verdict>();
    is_plain_data::<Error>();
};
