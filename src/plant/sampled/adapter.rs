//! Gives a sampled problem and its controller the interface of every kind of plant.

use super::controller::{Checked, SampledController};
use super::feedback::Loop;
use super::found::Solvable;
use super::record::SampledRecord;
use super::{fmu, hostile, sim, staging};
use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::output::page::{Promise, Section};
use crate::output::{Footprint, Format, HeaderStyle, automaton};
use crate::plant::common::{
    Links, Options, PlantController, PlantLoop, PlantProblem, PlantRecord, Setup, Signature,
    Solved, Staging, Verdict,
};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

#[derive(Clone, Debug)]
pub struct ProblemAdapter(pub Arc<dyn Solvable>);

#[derive(Clone, Debug)]
pub struct ControllerAdapter {
    pub problem: Arc<dyn Solvable>,
    pub controller: Arc<dyn SampledController>,
}

impl ProblemAdapter {
    /// Fails if a constant was set that neither file declares.
    pub fn checked(problem: impl Solvable) -> Result<Arc<dyn PlantProblem>> {
        let scope = problem.scope();
        for (name, _) in &problem.spec().sources.constants {
            if !scope.constants().any(|known| known == name) {
                let error = Error::input(format!("can't set `{name}`: there is no such constant"));
                return Err(error.suggest(name, scope.constants()));
            }
        }
        Ok(Arc::new(Self(Arc::new(problem))))
    }
}

impl ControllerAdapter {
    pub fn shared(
        problem: Arc<dyn Solvable>,
        controller: Arc<dyn SampledController>,
    ) -> Arc<dyn PlantController> {
        Arc::new(Self {
            problem,
            controller,
        })
    }
}

impl PlantProblem for ProblemAdapter {
    fn files(&self) -> Vec<&Path> {
        self.0.spec().sources.files()
    }

    fn formula(&self) -> &str {
        &self.0.spec().description
    }

    fn stage(&self, scenario: &Value, links: &Links) -> Result<Staging> {
        staging::read(&*self.0, scenario, links)
    }

    fn has_losing_plays(&self) -> bool {
        true
    }

    fn solve(&self, options: &Options) -> Result<Solved> {
        if options.non_zeno {
            return Err(Error::input("`--non-zeno` is for timed games"));
        }
        let start = Instant::now();
        let found = options.in_pool(|| self.0.clone().solve(options))?;
        let report = found.report(start.elapsed().as_secs_f64());
        let problem = found.problem;
        Ok(Solved {
            report,
            controller: found
                .controller
                .map(|controller| ControllerAdapter::shared(problem, controller)),
            losing_play: found.defeat.map(|defeat| defeat.record as _),
        })
    }
}

impl PlantController for ControllerAdapter {
    fn problem(&self) -> Arc<dyn PlantProblem> {
        Arc::new(ProblemAdapter(self.problem.clone()))
    }

    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        self.controller.encode(out)
    }

    fn signature(&self) -> Signature {
        let owned = |names: Vec<&str>| names.into_iter().map(str::to_owned).collect();
        Signature {
            states: owned(self.problem.state_names()),
            signals: owned(self.problem.signal_names()),
            inputs: owned(self.problem.input_names()),
            ..Signature::default()
        }
    }

    fn feedback(self: Arc<Self>) -> Box<dyn PlantLoop> {
        Box::new(Loop::new(self.controller.clone()))
    }

    fn verify(&self, options: &Options) -> Result<Verdict> {
        let start = Instant::now();
        let watch = options.watch();
        let Checked {
            mut verdict,
            starts,
        } = options.in_pool(|| self.controller.check(options.memory(), &watch))?;
        hostile::simulate_from(starts, &*self.controller, &mut verdict, &watch)?;
        Ok(Verdict {
            valid: verdict.failure.is_none(),
            seconds: start.elapsed().as_secs_f64(),
            ..verdict
        })
    }

    fn simulate(&self, setup: &Setup) -> Result<Arc<dyn PlantRecord>> {
        let run = sim::simulate(&*self.controller, setup)?;
        Ok(Arc::new(SampledRecord {
            warnings: self.controller.setup_warnings(setup),
            ..SampledRecord::new(self.controller.clone(), run)
        }))
    }

    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        match format {
            Format::Fmu(name) => fmu::write(&*self.controller, name, out)?,
            Format::Dot => out.write_all(self.problem.automaton()?.to_dot()?.as_bytes())?,
            _ => return self.controller.export(format, style, out),
        }
        Ok(None)
    }

    fn promise(&self) -> Result<Promise> {
        let mut conditions = self.controller.conditions();
        if let Some(steps) = self.controller.steps() {
            conditions.push(format!("Its goals are met within {steps} samples."));
        }
        Ok(Promise {
            formula: self.problem.spec().description.clone(),
            conditions,
            section: Section::new("The automaton", automaton::html(&self.problem.automaton()?)),
        })
    }
}
