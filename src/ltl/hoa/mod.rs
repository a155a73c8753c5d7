//! Reads a deterministic automaton in the Hanoi Omega-Automata format, version 1.
//!
//! Colours on edges move to the states that they enter, and a missing edge leads to a rejecting
//! sink.

#[cfg(test)]
mod tests;
mod tokens;

use super::acceptance::{Acceptance, Colours, check_colours};
use super::dfa::{Dfa, Numbering};
use super::diagram::{Diagram, Diagrams, Memo};
use super::formula::Formula;
use super::monitor::Monitor;
use crate::base::error::{Error, Result};
use crate::base::syntax::MAX_NESTING;
use rustc_hash::FxHashMap;
use tokens::{Token, Tokens};

const NO: Diagram = Diagram::leaf(0);
const YES: Diagram = Diagram::leaf(1);
const DETERMINIZE: &str =
    "Spot makes a deterministic automaton with `ltl2tgba -D -P` or `autfilt -D -P`";

/// What stands in `Inf(..)` or `Fin(..)`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct AcceptanceSet {
    number: usize,
    is_complement: bool,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    states: usize,
    start: Option<usize>,
    atoms: usize,
    aliases: FxHashMap<&'a str, Diagram>,
    /// How many acceptance sets the header declares.
    sets: usize,
    /// The set behind each colour.
    palette: Vec<AcceptanceSet>,
    diagrams: Diagrams,
    conjunctions: Memo<(Diagram, Diagram)>,
    disjunctions: Memo<(Diagram, Diagram)>,
    negations: Memo<(Diagram, Diagram)>,
    /// Where an edge leads, and with which colours. `None`, the first, is the sink.
    arrivals: Numbering<Option<(usize, Colours)>>,
}

/// The automaton in `text`. Its propositions become the atoms of `formula`, which must have none.
pub(super) fn read(text: &str, formula: &mut Formula) -> Result<Monitor> {
    let mut reader = Reader {
        tokens: Tokens::of_only_automaton(text)?,
        states: usize::MAX,
        start: None,
        atoms: 0,
        aliases: FxHashMap::default(),
        sets: 0,
        palette: Vec::new(),
        diagrams: Diagrams::default(),
        conjunctions: Memo::default(),
        disjunctions: Memo::default(),
        negations: Memo::default(),
        arrivals: Numbering::starting_with(None),
    };
    let acceptance = reader.header(formula)?;
    let edges = reader.body()?;
    let first = reader.arrivals.number(reader.start.map(|state| (state, 0)));
    let arrivals = reader.arrivals.items;
    let reads = |&at: &usize| {
        vec![
            arrivals[at]
                .and_then(|(state, _)| edges.get(&state).copied())
                .unwrap_or(NO),
        ]
    };
    let (dfa, states) = Dfa::explore(first, &mut reader.diagrams, reads, |_, next| Ok(next[0]))?;
    let sink = reader.palette.len();
    let colours = states
        .iter()
        .map(|&at| arrivals[at].map_or(1 << sink, |arrival| arrival.1))
        .collect();
    let acceptance = if states.contains(&0) {
        Acceptance::All(vec![acceptance, Acceptance::Fin(sink)])
    } else {
        acceptance
    };
    Monitor::without_goals(&dfa, colours, acceptance)
}

impl Reader<'_> {
    /// The items may come in any order, so those that refer to others are read last.
    fn header(&mut self, formula: &mut Formula) -> Result<Acceptance> {
        if self.tokens.token != Token::Header("HOA") {
            return Err(self.tokens.expected("`HOA: v1`"));
        }
        let mut acceptance = None;
        let mut seen = Vec::new();
        let mut postponed = Vec::new();
        while let Token::Header(name) = self.tokens.token {
            if ["HOA", "States", "AP", "Acceptance"].contains(&name) {
                if seen.contains(&name) {
                    return Err(self.tokens.error(format!("`{name}:` is given twice")));
                }
                seen.push(name);
            }
            let place = self.tokens.span.clone();
            self.tokens.advance()?;
            match name {
                "HOA" => self.version()?,
                "States" => self.states = self.tokens.number("", usize::MAX)?,
                "AP" => self.propositions(formula)?,
                "Acceptance" => {
                    self.sets = self.tokens.number("", usize::MAX)?;
                    acceptance = Some(self.condition(0)?);
                }
                "Start" | "Alias" => {
                    postponed.push((name, self.tokens.clone()));
                    self.tokens.skip_item()?;
                }
                "State" => return Err(Error::input("expected `--BODY--` before this").at(place)),
                // By the format's rule, only a header with a capital can change the meaning.
                _ if name.starts_with(char::is_uppercase) => {
                    return Err(Error::input(format!("`{name}:` is not supported")).at(place));
                }
                _ => self.tokens.skip_item()?,
            }
        }
        let end = self.tokens.clone();
        for (name, tokens) in postponed {
            self.tokens = tokens;
            match name {
                "Start" => self.start()?,
                _ => self.alias()?,
            }
            if !self.tokens.ends_item() {
                return Err(self.tokens.expected("a header or `--BODY--`"));
            }
        }
        self.tokens = end;
        let acceptance = acceptance.ok_or_else(|| self.tokens.expected("`Acceptance:`"))?;
        self.tokens.require("--BODY--").map(|()| acceptance)
    }

    /// A minor version only adds to the format, and what it adds is refused where it is met.
    fn version(&mut self) -> Result<()> {
        let is_minor = |minor: &str| minor.parse::<u32>().is_ok();
        match self.tokens.token {
            Token::Word(word) if word == "v1" || word.strip_prefix("v1.").is_some_and(is_minor) => {
                self.tokens.advance()
            }
            _ => Err(self.tokens.expected("the version `v1`")),
        }
    }

    fn start(&mut self) -> Result<()> {
        let place = self.tokens.span.clone();
        let state = self.state()?;
        if *self.start.get_or_insert(state) != state {
            let message = "the automaton is not deterministic: it has several starts";
            return Err(Error::input(message).at(place).help(DETERMINIZE));
        }
        Ok(())
    }

    fn propositions(&mut self, formula: &mut Formula) -> Result<()> {
        for index in 0..self.tokens.number("", usize::MAX)? {
            let Token::Text(name) = &self.tokens.token else {
                return Err(self.tokens.expected("a name in quotes"));
            };
            if formula.name_atom(name, self.tokens.span.clone())? != index {
                return Err(self.tokens.error(format!("`{name}` is listed twice")));
            }
            self.atoms += 1;
            self.tokens.advance()?;
        }
        Ok(())
    }

    fn alias(&mut self) -> Result<()> {
        let name = match self.tokens.token {
            Token::Word(name) if name.starts_with('@') && !self.aliases.contains_key(name) => name,
            _ => return Err(self.tokens.expected("a new alias, such as `@a`")),
        };
        self.tokens.advance()?;
        let label = self.label(0)?;
        self.aliases.insert(name, label);
        Ok(())
    }

    /// A conjunction of states, which must all be the same one.
    fn state(&mut self) -> Result<usize> {
        let state = self.tokens.number("state", self.states)?;
        let place = self.tokens.span.clone();
        while self.tokens.skip("&")? {
            if self.tokens.number("state", self.states)? != state {
                let message = "the automaton is not deterministic: it is alternating";
                return Err(Error::input(message).at(place).help(DETERMINIZE));
            }
        }
        Ok(state)
    }

    fn deeper(&self, depth: usize) -> Result<usize> {
        if depth < MAX_NESTING {
            return Ok(depth + 1);
        }
        let message = format!("the nesting is deeper than the limit of {MAX_NESTING} levels");
        Err(Error::limit(message).at(self.tokens.span.clone()))
    }

    /// An acceptance condition: a disjunction of conjunctions.
    fn condition(&mut self, depth: usize) -> Result<Acceptance> {
        self.joined("|", Acceptance::Any, |this| {
            this.joined("&", Acceptance::All, |this| this.simple_condition(depth))
        })
    }

    /// One `part`, or the `join` of several with `operator` between them.
    fn joined(
        &mut self,
        operator: &str,
        join: fn(Vec<Acceptance>) -> Acceptance,
        part: impl Fn(&mut Self) -> Result<Acceptance>,
    ) -> Result<Acceptance> {
        let mut parts = vec![part(self)?];
        while self.tokens.skip(operator)? {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            join(parts)
        })
    }

    fn simple_condition(&mut self, depth: usize) -> Result<Acceptance> {
        let Token::Word(word @ ("t" | "f" | "(" | "Inf" | "Fin")) = self.tokens.token else {
            return Err(self.tokens.expected("`Inf`, `Fin`, `t` or `f`"));
        };
        self.tokens.advance()?;
        let condition = match word {
            "t" => return Ok(Acceptance::ALWAYS),
            "f" => return Ok(Acceptance::NEVER),
            "(" => self.condition(self.deeper(depth)?)?,
            "Inf" => Acceptance::Inf(self.colour()?),
            _ => Acceptance::Fin(self.colour()?),
        };
        self.tokens.require(")").map(|()| condition)
    }

    /// The colour for the bracket and the acceptance set that come next.
    fn colour(&mut self) -> Result<usize> {
        self.tokens.require("(")?;
        let is_complement = self.tokens.skip("!")?;
        let number = self.tokens.number("acceptance set", self.sets)?;
        let set = AcceptanceSet {
            number,
            is_complement,
        };
        if let Some(colour) = self.palette.iter().position(|&known| known == set) {
            return Ok(colour);
        }
        self.palette.push(set);
        // The sink needs one more.
        check_colours(self.palette.len() + 1)?;
        Ok(self.palette.len() - 1)
    }

    /// A condition on letters: a disjunction of conjunctions.
    fn label(&mut self, depth: usize) -> Result<Diagram> {
        let mut any = NO;
        loop {
            let part = self.conjunction(depth)?;
            let memo = &mut self.disjunctions;
            any = self
                .diagrams
                .combine((any, part), memo, &mut |a, b| Ok(a | b))?;
            if !self.tokens.skip("|")? {
                return Ok(any);
            }
        }
    }

    fn conjunction(&mut self, depth: usize) -> Result<Diagram> {
        let mut all = YES;
        loop {
            let part = self.literal(depth)?;
            let memo = &mut self.conjunctions;
            all = self
                .diagrams
                .combine((all, part), memo, &mut |a, b| Ok(a & b))?;
            if !self.tokens.skip("&")? {
                return Ok(all);
            }
        }
    }

    fn literal(&mut self, depth: usize) -> Result<Diagram> {
        let Token::Word(word) = self.tokens.token else {
            let atom = self.tokens.number("proposition", self.atoms)?;
            return self.diagrams.test(atom, [NO, YES]);
        };
        let known = match word {
            "t" => Some(YES),
            "f" => Some(NO),
            _ => self.aliases.get(word).copied(),
        };
        if known.is_none() && !["!", "("].contains(&word) {
            return Err(self
                .tokens
                .expected("a proposition's number or a known alias"));
        }
        self.tokens.advance()?;
        match known {
            Some(label) => Ok(label),
            None if word == "!" => {
                let inner = self.literal(self.deeper(depth)?)?;
                self.diagrams
                    .combine((inner, YES), &mut self.negations, &mut |a, b| Ok(a ^ b))
            }
            None => {
                let inner = self.label(self.deeper(depth)?)?;
                self.tokens.require(")").map(|()| inner)
            }
        }
    }

    fn optional_label(&mut self) -> Result<Option<Diagram>> {
        if !self.tokens.skip("[")? {
            return Ok(None);
        }
        let label = self.label(0)?;
        self.tokens.require("]").map(|()| Some(label))
    }

    fn optional_sets(&mut self) -> Result<Vec<usize>> {
        let mut sets = Vec::new();
        if self.tokens.skip("{")? {
            while !self.tokens.skip("}")? {
                sets.push(self.tokens.number("acceptance set", self.sets)?);
            }
        }
        Ok(sets)
    }

    /// Each state's function from letters to arrivals.
    fn body(&mut self) -> Result<FxHashMap<usize, Diagram>> {
        let mut all = FxHashMap::default();
        while self.tokens.token == Token::Header("State") {
            self.tokens.advance()?;
            let label = self.optional_label()?;
            let place = self.tokens.span.clone();
            let state = self.state()?;
            if matches!(self.tokens.token, Token::Text(_)) {
                self.tokens.advance()?;
            }
            let sets = self.optional_sets()?;
            if all
                .insert(state, self.edges(state, label, &sets)?)
                .is_some()
            {
                return Err(Error::input(format!("state {state} is defined twice")).at(place));
            }
        }
        self.tokens.require("--END--")?;
        Ok(all)
    }

    fn edges(
        &mut self,
        state: usize,
        state_label: Option<Diagram>,
        state_sets: &[usize],
    ) -> Result<Diagram> {
        let mut edges = NO;
        let mut count = 0_usize;
        let mut implicit = 0_usize;
        while matches!(self.tokens.token, Token::Word("[") | Token::Number(_)) {
            let place = self.tokens.span.clone();
            let label = match (self.optional_label()?, state_label) {
                (Some(_), Some(_)) => {
                    let message = "a state with a label can't have labels on its edges";
                    return Err(Error::input(message).at(place));
                }
                (Some(label), _) | (_, Some(label)) => label,
                (None, None) => {
                    implicit += 1;
                    self.implicit_label(count)?
                }
            };
            let arrival = self.arrival(state_sets)?;
            let mut add_edge = |old, applies| match old {
                _ if applies == 0 => Ok(old),
                _ if old == 0 || old == arrival => Ok(arrival),
                _ => {
                    let message = format!(
                        "the automaton is not deterministic: two edges of state {state} share a \
                         letter"
                    );
                    Err(Error::input(message).at(place.clone()).help(DETERMINIZE))
                }
            };
            edges = self
                .diagrams
                .combine((edges, label), &mut Memo::default(), &mut add_edge)?;
            count += 1;
        }
        let is_one_for_each_letter =
            count.is_power_of_two() && count.ilog2() as usize == self.atoms;
        if implicit > 0 && !(implicit == count && is_one_for_each_letter) {
            return Err(self.tokens.error(format!(
                "state {state} needs a label on each edge, or an edge for each letter"
            )));
        }
        Ok(edges)
    }

    /// Edges without labels are listed in the order of the letters: bit `i` of `number` is atom
    /// `i`.
    fn implicit_label(&mut self, number: usize) -> Result<Diagram> {
        let mut label = YES;
        for atom in (0..self.atoms).rev() {
            let is_set = number.checked_shr(atom as u32).unwrap_or(0) & 1 == 1;
            let sides = if is_set { [NO, label] } else { [label, NO] };
            label = self.diagrams.test(atom, sides)?;
        }
        Ok(label)
    }

    /// Reads an edge's target and its sets, which add to those of the state that it leaves.
    fn arrival(&mut self, state_sets: &[usize]) -> Result<usize> {
        let target = self.state()?;
        let sets = [state_sets, &self.optional_sets()?].concat();
        let mut colours: Colours = 0;
        for (colour, set) in self.palette.iter().enumerate() {
            if sets.contains(&set.number) != set.is_complement {
                colours |= 1 << colour;
            }
        }
        Ok(self.arrivals.number(Some((target, colours))))
    }
}
