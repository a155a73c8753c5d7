//! A timed play: a lane for the moves and for each process, then a panel for each variable and
//! clock.

use super::play::{Event, Play, Player};
use crate::base::error::Result;
use crate::output::canvas::{
    Area, BLUE, Drawn, GREEN, INK, PIXEL, REGION_COLOURS, VERMILION, WIDTH, font, pen, render,
    strokes,
};
use crate::output::timeline::{PANEL, Panel, TIME_AXIS, draw_panels};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const LANE: u32 = 28 * PIXEL;
/// Where the panels' frames start and end.
const ACROSS: [u32; 2] = [112 * PIXEL, WIDTH - 24 * PIXEL];
/// How far the marks and bars reach above and below the middle of their lane.
const HALF_BAR: i32 = (LANE / 2 - 3 * PIXEL) as i32;
/// The first lanes, which show moves. Those of the processes follow.
const PLAYERS: [(Player, RGBColor); 2] =
    [(Player::Controller, VERMILION), (Player::Environment, INK)];
const MAX_LANES: usize = 32;
const MAX_PANELS: usize = 12;

impl Play {
    /// An SVG picture of the moves, the locations, and the variables and clocks that change.
    pub fn timeline(&self) -> Result<String> {
        let panels = panels(self);
        let count = PLAYERS.len() + self.locations.len().min(MAX_LANES);
        let lanes = LANE * count as u32 + 12 * PIXEL;
        render(lanes + PANEL * panels.len() as u32 + TIME_AXIS, |area| {
            let (upper, lower) = area.split_vertically(lanes);
            draw_lanes(self, &upper)?;
            draw_panels(&panels, duration(self), ACROSS[0], &lower)
        })
    }
}

/// It leaves room to see the last state.
fn duration(play: &Play) -> f64 {
    (1.06 * play.duration()).max(1.0)
}

fn panels(play: &Play) -> Vec<Panel<'_>> {
    let changes = |&variable: &usize| {
        let first = play.events[0].values[variable];
        play.events
            .iter()
            .any(|event| event.values[variable] != first)
    };
    let variables = (play.locations.len()..play.variables.len())
        .filter(changes)
        .take(MAX_PANELS / 2)
        .map(|variable| variable_panel(play, variable));
    let clocks = (0..play.clocks.len()).map(|clock| clock_panel(play, clock));
    let mut panels: Vec<_> = variables.chain(clocks).take(MAX_PANELS).collect();
    if panels.is_empty() {
        let end = duration(play);
        panels.push(Panel {
            name: "time",
            colour: BLUE,
            strokes: vec![vec![(0.0, 0.0), (end, end)]],
            levels: Vec::new(),
            names: None,
        });
    }
    panels
}

/// Each event, with the time until which its state lasts.
fn stays(play: &Play) -> impl Iterator<Item = (&Event, f64)> {
    let ends = play.events.iter().skip(1).map(|next| next.time);
    play.events.iter().zip(ends.chain([duration(play)]))
}

fn curve(points: Vec<(f64, f64)>) -> Vec<Vec<(f64, f64)>> {
    strokes(points.into_iter(), [f64::INFINITY; 2])
}

fn variable_panel(play: &Play, variable: usize) -> Panel<'_> {
    let points = stays(play).flat_map(|(event, until)| {
        [event.time, until].map(|time| (time, event.values[variable].into()))
    });
    Panel {
        name: &play.variables[variable],
        colour: GREEN,
        strokes: curve(points.collect()),
        levels: Vec::new(),
        names: Some(&[]),
    }
}

/// A clock stops with the play, since its invariant may end there.
fn clock_panel(play: &Play, clock: usize) -> Panel<'_> {
    let points = stays(play).flat_map(|(event, until)| {
        [event.time, until.min(play.duration())]
            .map(|time| (time, event.clocks[clock] + time - event.time))
    });
    Panel {
        name: &play.clocks[clock],
        colour: BLUE,
        strokes: curve(points.collect()),
        levels: vec![0.0],
        names: None,
    }
}

fn draw_lanes(play: &Play, area: &Area) -> Drawn {
    for (index, (player, colour)) in PLAYERS.into_iter().enumerate() {
        let lane = Lane::new(play, area, index);
        lane.label(&player.to_string(), colour)?;
        lane.moves(player, colour)?;
    }
    for process in 0..play.locations.len().min(MAX_LANES) {
        let lane = Lane::new(play, area, PLAYERS.len() + process);
        lane.label(&play.variables[process], INK)?;
        lane.locations(process)?;
    }
    Ok(())
}

struct Lane<'a, 'b> {
    play: &'a Play,
    area: &'a Area<'b>,
    middle: i32,
}

impl<'a, 'b> Lane<'a, 'b> {
    fn new(play: &'a Play, area: &'a Area<'b>, index: usize) -> Self {
        let middle = (12 * PIXEL + LANE * index as u32 + LANE / 2) as i32;
        Self { play, area, middle }
    }

    fn across(&self, time: f64) -> i32 {
        let [left, right] = ACROSS;
        (f64::from(left) + time / duration(self.play) * f64::from(right - left)) as i32
    }

    /// A long name gets a smaller font.
    fn label(&self, text: &str, colour: RGBColor) -> Drawn {
        let size = (190 / text.chars().count().max(1) as u32).clamp(7, 16);
        let style = font(size)
            .color(&colour)
            .pos(Pos::new(HPos::Right, VPos::Center));
        let right = (ACROSS[0] - 6 * PIXEL) as i32;
        self.area.draw_text(text, &style, (right, self.middle))
    }

    /// A mark for each move, but at most one in a pixel.
    fn moves(&self, player: Player, colour: RGBColor) -> Drawn {
        let own = self
            .play
            .events
            .iter()
            .filter(|event| event.player == Some(player));
        let mut marks: Vec<i32> = own.map(|event| self.across(event.time)).collect();
        marks.dedup_by_key(|mark| *mark / PIXEL as i32);
        for mark in marks {
            let ends = [
                (mark, self.middle - HALF_BAR),
                (mark, self.middle + HALF_BAR),
            ];
            self.area.draw(&PathElement::new(ends, pen(colour, 2)))?;
        }
        Ok(())
    }

    /// A bar for each stay of a process in a location.
    fn locations(&self, process: usize) -> Drawn {
        let mut entries: Vec<&Event> = self.play.events.iter().collect();
        entries.dedup_by_key(|event| event.values[process]);
        let ends = entries.iter().skip(1).map(|next| next.time);
        for (entry, end) in entries.iter().zip(ends.chain([duration(self.play)])) {
            let left = self.across(entry.time);
            let right = self.across(end);
            if left < right {
                self.bar(left, right, process, entry.values[process] as usize)?;
            }
        }
        Ok(())
    }

    /// It shows the location's name if that fits.
    fn bar(&self, left: i32, right: i32, process: usize, location: usize) -> Drawn {
        let colour = REGION_COLOURS
            .get(location % (REGION_COLOURS.len() + 1))
            .unwrap_or(&BLUE);
        let corners = [
            (left, self.middle - HALF_BAR),
            (right, self.middle + HALF_BAR),
        ];
        self.area
            .draw(&Rectangle::new(corners, colour.mix(0.4).filled()))?;
        let name = &self.play.locations[process][location];
        if right - left > (name.chars().count() as u32 * 6 * PIXEL + 2 * PIXEL) as i32 {
            let style = font(13).pos(Pos::new(HPos::Center, VPos::Center));
            self.area
                .draw_text(name, &style, ((left + right) / 2, self.middle))?;
        }
        Ok(())
    }
}
