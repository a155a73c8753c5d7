//! What a controller may touch of its plant: the `controls` and `observes` of a `[template]`.

use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::uppaal::network::{Access, Code, Network, Role, Sync};

/// The channels between a plant and its controller, and what else the controller sees.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    pub commands: Vec<String>,
    pub events: Vec<String>,
    /// The cells of variables and of clocks.
    pub seen: Vec<usize>,
}

/// One of the two lists.
#[derive(Clone, Copy, PartialEq)]
pub enum List {
    Controls,
    Observes,
}

impl List {
    pub fn key(self) -> &'static str {
        match self {
            Self::Controls => "controls",
            Self::Observes => "observes",
        }
    }
}

impl Interface {
    pub(super) fn read(network: &Network, template: &Value) -> Result<Self> {
        let mut interface = Self::default();
        for list in [List::Controls, List::Observes] {
            for item in template.require(list.key())?.list()? {
                for cell in listed_cells(network, item)? {
                    interface
                        .add(network, cell, list)
                        .map_err(|error| error.at(item.span.clone()))?;
                }
            }
        }
        Ok(interface)
    }

    pub(super) fn channels(&self, list: List) -> &[String] {
        match list {
            List::Controls => &self.commands,
            List::Observes => &self.events,
        }
    }

    fn add(&mut self, network: &Network, cell: usize, list: List) -> Result<()> {
        let name = network.names[cell].to_string();
        if self.commands.contains(&name) || self.events.contains(&name) || self.seen.contains(&cell)
        {
            return Err(Error::input(format!("`{name}` is listed twice")));
        }
        if let Some(objection) = objection(network, cell, list) {
            return Err(Error::input(format!("`{name}` {objection}")));
        }
        match list {
            List::Controls => self.commands.push(name),
            List::Observes if network.cells[cell].role == Role::Channel => self.events.push(name),
            List::Observes => self.seen.push(cell),
        }
        Ok(())
    }
}

/// Why `cell` can't be in `list`, if it can't.
fn objection(network: &Network, cell: usize, list: List) -> Option<&'static str> {
    let is_channel = network.cells[cell].role == Role::Channel;
    let is_used = |how: fn(&Sync) -> bool| {
        let edges = network.processes.iter().flat_map(|process| &process.edges);
        edges
            .flat_map(|edge| &edge.sync)
            .any(|sync| how(sync) && may_use(network, sync, cell))
    };
    match list {
        List::Controls if !is_channel => {
            Some("is not a channel, and a controller acts only by sending on channels")
        }
        List::Controls if is_used(|sync| sync.sends) => {
            Some("can't be a command, since the plant sends on it")
        }
        List::Controls if is_used(|sync| sync.is_urgent) => {
            Some("is urgent: send from an urgent location instead")
        }
        List::Observes if is_channel && is_used(|sync| !sync.sends && !sync.is_broadcast) => Some(
            "is received in the plant, which a listener would block: make it a broadcast channel",
        ),
        _ => None,
    }
}

/// Whether `sync` may be on the channel in `cell`. It errs towards yes.
fn may_use(network: &Network, sync: &Sync, cell: usize) -> bool {
    match &sync.channel {
        Code::Constant(channel) => *channel == network.initial[cell],
        Code::Load(address) => {
            let mut found = Vec::new();
            !Access::extent(address, 1, &mut found)
                || found.iter().any(|cells| cells.contains(&cell))
        }
        _ => true,
    }
}

fn listed_cells(network: &Network, item: &Value) -> Result<Vec<usize>> {
    let name = item.text()?;
    let found = global_cells(network, name);
    if found.is_empty() {
        let globals = network
            .names
            .iter()
            .map(|name| name.split('[').next().unwrap_or(name))
            .filter(|name| !name.contains('.'));
        let error = item.error(format!("the plant has no global `{name}`"));
        return Err(error.suggest(name, globals));
    }
    Ok(found)
}

/// The cells of a global name: one, or all the parts of an array or a struct.
pub fn global_cells(network: &Network, name: &str) -> Vec<usize> {
    let head = name.split('.').next();
    if network
        .processes
        .iter()
        .any(|process| head == Some(&process.name))
    {
        return Vec::new();
    }
    let is_part = |&cell: &usize| {
        let rest = network.names[cell].strip_prefix(name);
        network.cells[cell].role != Role::Local
            && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
    };
    (0..network.cells.len()).filter(is_part).collect()
}
