//! A plan at run time. `plan.h.in` repeats this operation for operation.

use super::plan::Plan;
use crate::base::error::Result;
use crate::plant::common::{Decision, Observation, PlantLoop};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Loop {
    plan: Arc<Plan>,
    slot: usize,
}

impl Loop {
    pub fn new(plan: Arc<Plan>) -> Self {
        Self { plan, slot: 0 }
    }

    /// The features' values, if each has such a value.
    fn world(&self, state: &[i32]) -> Option<Vec<u8>> {
        let features = self.plan.planning.domain.features.iter();
        let values = features.zip(state).map(|(feature, &value)| {
            let value = u8::try_from(value).ok()?;
            (usize::from(value) < feature.values.len()).then_some(value)
        });
        values.collect()
    }
}

impl PlantLoop for Loop {
    fn duplicate(&self) -> Box<dyn PlantLoop> {
        Box::new(self.clone())
    }

    /// Tests the next pair of the loop.
    fn decide(&mut self, seen: &Observation) -> Result<Decision> {
        let plan = &self.plan;
        seen.check(plan.planning.domain.features.len(), 0, 0)?;
        let Some(world) = self.world(seen.state) else {
            return Ok(Decision::Outside);
        };
        let pair = plan.order.get(self.slot).map(|&pair| &plan.pairs[pair]);
        self.slot = (self.slot + 1) % plan.order.len().max(1);
        Ok(match pair {
            Some(pair) if pair.fires(&world) => Decision::Act {
                delay: 0.0,
                action: pair.action,
            },
            _ => Decision::Wait(0.0),
        })
    }
}
