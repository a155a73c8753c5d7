//! The whole job from Rust, for every kind of plant, with no file.

use crate::support::{Folder, LINE, REACH, controller, shipped};
use std::time::Duration;
use symsteer::{
    Budget, Controller, Decision, ErrorKind, Format, Inputs, Observation, Observer, Options,
    Problem, Setup, Step, synthesize, verify,
};

const KINDS: [&str; 5] = ["stock", "arbiter", "train_gate", "juggler", "saturn_orbit"];

fn spec_of(name: &str) -> String {
    shipped(&format!("specs/{name}.toml"))
}

fn texts_of(name: &str) -> Inputs {
    let files: Vec<_> = Problem::load(spec_of(name))
        .unwrap()
        .files()
        .filter(|file| file.to_string_lossy().contains("models/"))
        .map(|model| std::fs::read_to_string(model).unwrap())
        .collect();
    Inputs::texts(&files[0], &std::fs::read_to_string(spec_of(name)).unwrap())
}

fn solve(inputs: &Inputs) -> Controller {
    let found = synthesize(&Problem::new(inputs).unwrap(), &Options::default());
    found.unwrap().controller.expect("realizable")
}

/// The C header without its comments, which name the files.
fn code(controller: &Controller) -> String {
    let mut bytes = Vec::new();
    let format = Format::C("ctl".to_owned());
    controller.export(&format, &mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let pieces = text.split("/*");
    pieces
        .map(|piece| piece.split_once("*/").map_or(piece, |(_, code)| code))
        .collect()
}

#[test]
fn strings_and_bytes_give_what_files_give() {
    let folder = Folder::new();
    for name in KINDS {
        let from_files = controller(spec_of(name));
        let from_texts = solve(&texts_of(name));
        assert_eq!(code(&from_texts), code(&from_files), "{name}");

        let bytes = from_texts.to_bytes().unwrap();
        from_texts.save(folder.path("c.ctl")).unwrap();
        assert_eq!(bytes, std::fs::read(folder.path("c.ctl")).unwrap());
        let again = Controller::from_bytes(&bytes).unwrap();
        assert_eq!(code(&again), code(&from_files), "{name}");
        assert!(verify(&again, &Options::default()).unwrap().valid, "{name}");
    }
}

#[test]
fn an_automaton_can_be_a_string_too() {
    let automaton = "HOA: v1 States: 2 Start: 0 AP: 1 \"goal\" Acceptance: 1 Inf(0) --BODY--
        State: 0 [!0] 0 [0] 1 State: 1 {0} [t] 1 --END--";
    let spec = "automaton = 'task.hoa'\npredicates.goal = { x = [1.5, 2] }";
    let controller = solve(&Inputs::texts(LINE, spec).with_file("task.hoa", automaton));
    let record = controller.simulate(&Setup::new(vec![0.05])).unwrap();
    let last = record.run().unwrap().samples.last().unwrap();
    assert!(record.succeeded() && last.state[0] >= 1.5);
}

#[test]
fn the_winning_set_is_where_the_loop_has_a_move() {
    let model = "kind = 'ode'
        period = 1
        state.x = { range = [0, 3], cells = 12 }
        state.y = { range = [-1, 1], cells = 8, periodic = true }
        input.u.values = [0, 0.6]
        dynamics = { x = 'u', y = '0' }";
    let spec = "formula = '!wall U goal'
        predicates.goal = 'x >= 2'
        predicates.wall = { x = [0.5, 1.5], y = [0, 0.5] }";
    let controller = solve(&Inputs::texts(model, spec));
    let [x, y] = &controller.problem().grid().unwrap()[..] else {
        panic!("two axes");
    };
    assert_eq!((&*x.name, x.periodic, y.periodic), ("x", false, true));
    assert_eq!((x.edges.len(), x.edges[4], y.edges[8]), (13, 1.0, 1.0));

    let won = controller.winning_set().unwrap();
    assert_eq!(won.shape(), [12, 8]);
    for (at, &wins) in won.as_slice().iter().enumerate() {
        let index = [at / 8, at % 8];
        let corner = [x.edges[index[0]], y.edges[index[1]]];
        let step = controller.feedback().try_step(&corner, &[]).unwrap();
        assert_eq!(wins, step != Step::Outside, "{index:?}");
        assert_eq!(won.get(&index), Some(wins));
        let is_before_the_wall = corner[0] < 1.5 && (0.0..0.5).contains(&corner[1]);
        assert_eq!(wins, !is_before_the_wall, "{index:?}");
    }
    assert_eq!(won.get(&[12, 0]), None);
}

#[test]
fn a_loop_outlives_its_controller_on_another_thread() {
    let mut feedback = solve(&Inputs::texts(LINE, REACH)).feedback();
    let step = std::thread::spawn(move || feedback.try_step(&[0.05], &[]));
    assert_eq!(step.join().unwrap().unwrap(), Step::Apply(vec![1.0]));
}

#[test]
fn every_loop_refuses_a_wrong_length_and_the_other_kind_of_call() {
    for name in KINDS {
        let controller = controller(spec_of(name));
        let signature = controller.signature();
        let states = signature.states.len();
        let signals = vec![false; signature.signals.len()];
        let clocks = vec![0.0; signature.clocks.len()];
        let mut feedback = controller.feedback();
        let mut step = |length| feedback.try_step(&vec![0.0; length], &signals);
        let steps = [step(states), step(states + 1)];
        let mut decide = |length| -> symsteer::Result<Decision> {
            feedback.decide(&Observation::new(0.0, &vec![0; length], &clocks))
        };
        let decisions = [decide(states), decide(states + 1)];

        let is_sampled = controller.problem().period() > 0.0;
        assert_eq!(steps[0].is_ok(), is_sampled, "{name}");
        assert_eq!(decisions[0].is_ok(), !is_sampled, "{name}");
        let [_, too_long] = if is_sampled {
            steps.map(Result::err)
        } else {
            decisions.map(Result::err)
        };
        let message = format!("must have length {states}, not {}", states + 1);
        assert!(too_long.unwrap().message().contains(&message), "{name}");
    }
}

#[test]
fn an_error_tells_its_place() {
    let model = LINE.replace("speed * u", "sped * u");
    let error = Problem::new(&Inputs::texts(&model, REACH)).unwrap_err();
    let line = model.lines().position(|line| line.contains("sped"));
    assert_eq!(error.file(), Some("model"));
    assert_eq!(error.line(), line.map(|line| line + 1));
    assert_eq!(error.column(), Some(6));
    assert!(error.message().contains("`sped`"));
    assert!(error.advice().unwrap().contains("`speed`"));

    let error = Controller::from_bytes(b"no controller").unwrap_err();
    assert_eq!((error.kind(), error.line()), (ErrorKind::Input, None));
}

#[test]
fn a_cancelled_budget_stops_every_kind() {
    for name in KINDS {
        let problem = Problem::load(spec_of(name)).unwrap();
        let controller = controller(spec_of(name));
        let budget = Budget::new(None, None);
        budget.cancel();
        let options = Options::default();
        let errors = budget.run(|| {
            [
                synthesize(&problem, &options).err(),
                verify(&controller, &options).err(),
            ]
        });
        let kinds = errors.map(|error| error.map(|error| error.kind()));
        assert_eq!(kinds, [Some(ErrorKind::Cancelled); 2], "{name}");
    }
}

/// The truck takes minutes, so only the other thread's call can end this.
#[test]
fn long_work_is_cancelled_from_another_thread() {
    let problem = Problem::load(spec_of("truck")).unwrap();
    let budget = Budget::new(None, Some(Duration::from_secs(60)));
    let (started, has_started) = std::sync::mpsc::channel();
    let mut options = Options::default();
    options.observer = Some(Observer::new(move |_, _, _| started.send(()).unwrap_or(())));
    let handle = budget.clone();
    std::thread::spawn(move || has_started.recv().map(|()| handle.cancel()));
    let error = budget.run(|| synthesize(&problem, &options)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}
