//! What a condition asks of the clocks, once the machine's state has decided all that is data.

use super::condition::{ClockTest, Condition};
use super::machine::Machine;
use crate::base::error::{Error, Result};
use crate::zone::{Bound, Constraint, Federation, Zone};

impl Machine<'_> {
    fn constraint(&mut self, test: &ClockTest) -> Result<Constraint> {
        let left = self.read(&test.left)? as usize;
        let right = self.read(&test.right)? as usize;
        let value = self.read(&test.value)?;
        let value = self.clock_constant(value)?;
        if test.value.constant().is_none() {
            for clock in [left, right] {
                self.compared[clock] = self.compared[clock].max(value.abs());
            }
        }
        Ok(Constraint::new(
            left,
            right,
            Bound::new(value, test.strictness),
        ))
    }

    /// Whether the data allows a condition without `Any`. If so, `constraints` gains what it asks
    /// of the clocks.
    pub fn conjoin(
        &mut self,
        condition: &Condition,
        constraints: &mut Vec<Constraint>,
    ) -> Result<bool> {
        match condition {
            Condition::Data(code) => return Ok(self.read(code)? != 0),
            Condition::Clock(test) => constraints.push(self.constraint(test)?),
            Condition::All(parts) => {
                for part in parts {
                    if !self.conjoin(part, constraints)? {
                        return Ok(false);
                    }
                }
            }
            Condition::If(code, branches) => {
                let branch = &branches[usize::from(self.read(code)? == 0)];
                return self.conjoin(branch, constraints);
            }
            Condition::Any(_) | Condition::Deadlock(_) => {
                return Err(Error::input("this condition is not convex"));
            }
        }
        Ok(true)
    }

    /// The part of `zone` where `condition` holds. `live` is where the state is no deadlock.
    pub fn restrict(
        &mut self,
        condition: &Condition,
        zone: &Zone,
        live: &Federation,
    ) -> Result<Federation> {
        let whole = || Federation::from(zone.clone());
        Ok(match condition {
            Condition::Data(code) if self.read(code)? != 0 => whole(),
            Condition::Data(_) => Federation::default(),
            Condition::Clock(test) => zone.with(&[self.constraint(test)?]).into_iter().collect(),
            Condition::If(code, branches) => {
                let branch = &branches[usize::from(self.read(code)? == 0)];
                self.restrict(branch, zone, live)?
            }
            Condition::Deadlock(true) => whole().minus(live),
            Condition::Deadlock(false) => live.within(zone),
            Condition::All(parts) => {
                let mut all = whole();
                for part in parts {
                    for piece in std::mem::take(&mut all) {
                        all.extend(self.restrict(part, &piece, live)?);
                    }
                }
                all
            }
            Condition::Any(parts) => {
                let mut any = Federation::default();
                for part in parts {
                    if !any.zones().contains(zone) {
                        any.extend(self.restrict(part, zone, live)?);
                    }
                }
                any
            }
        })
    }
}
