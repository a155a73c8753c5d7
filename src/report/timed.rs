//! The report on a timed controller.

use super::page::{Page, preformatted};
use crate::error::Result;
use crate::timed::{Controller, Play};
use serde::Serialize;

/// A strategy with more is no reading matter.
const MAX_RULES: usize = 2000;
const EXACT: &str = "Times are taken to be exact, so the platform's latency must be in the model.";

impl Controller {
    /// A page that needs no other file: what is guaranteed, the figures in `found`, which is what `solve` returned,
    /// the timeline of `play`, and the controller itself.
    pub fn page(&self, title: &str, found: &impl Serialize, play: &Play) -> Result<String> {
        let (formula, guarantee, listing) = match self {
            Self::Zones(strategy) => (
                strategy.game().goal(),
                [
                    "It holds from the model's initial state, at all times, whatever the environment does.",
                    "The controller must see every location, variable and clock that it reads.",
                    EXACT,
                ],
                (strategy.size().1 <= MAX_RULES).then(|| strategy.to_string()),
            ),
            Self::Instance(instance) => (
                instance.safe(),
                [
                    "It holds at all times, in every run of the plant with this controller.",
                    "The controller sees only what the template lists, blocks nothing, and lets time pass.",
                    EXACT,
                ],
                Some(instance.to_string()),
            ),
            Self::Plan(plan) => (
                "failure is never reached",
                [
                    "It holds from every initial state, whatever the world does within its delays.",
                    "Each test must end within the model's test time, and each action within its delay.",
                    "Reaching the goal is not promised.",
                ],
                Some(plan.to_string()),
            ),
        };
        let listing = listing.map_or(
            "<p><code>symsteer export --format guards</code> prints its many rules.</p>".to_owned(),
            |text| preformatted(&text),
        );
        let (run, guarantee) = (
            format!("made {}", play.summary()),
            guarantee.map(str::to_owned).into(),
        );
        let sections = vec![("The run", play.timeline()?), ("The controller", listing)];
        Ok(Page {
            title,
            run,
            formula,
            guarantee,
            figures: serde_json::to_value(found).unwrap_or_default(),
            sections,
        }
        .html())
    }
}
