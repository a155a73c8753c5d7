//! A timed play: a lane for the moves and for each process, then a panel for each variable and clock.

use super::play::{Play, Player};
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
const MAX_LANES: usize = 32;
const MAX_PANELS: usize = 12;

impl Play {
    /// An SVG picture of the moves, the locations, and the variables and clocks that change.
    pub fn timeline(&self) -> Result<String> {
        let (panels, lanes) = (
            panels(self),
            LANE * (2 + self.locations.len().min(MAX_LANES) as u32) + 12 * PIXEL,
        );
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
    let (first, end) = (&play.events[0], duration(play));
    let times = play.events.iter().zip(
        play.events
            .iter()
            .skip(1)
            .map(|next| next.time)
            .chain([end]),
    );
    let curve = |points: Vec<(f64, f64)>| strokes(points.into_iter(), [f64::INFINITY; 2]);
    let changing = (play.locations.len()..play.variables.len()).filter(|&at| {
        play.events
            .iter()
            .any(|event| event.values[at] != first.values[at])
    });
    let variables = changing.take(MAX_PANELS / 2).map(|at| {
        let points = times.clone().flat_map(|(event, until)| {
            [event.time, until].map(|time| (time, event.values[at].into()))
        });
        Panel {
            name: &play.variables[at],
            colour: GREEN,
            strokes: curve(points.collect()),
            levels: Vec::new(),
            names: Some(&[]),
        }
    });
    // A clock stops with the play, since its invariant may end there.
    let clocks = play.clocks.iter().enumerate().map(|(at, name)| {
        let rising = |(event, until): (&crate::plant::timed::sim::play::Event, f64)| {
            [event.time, until.min(play.duration())]
                .map(|time| (time, event.clocks[at] + time - event.time))
        };
        Panel {
            name,
            colour: BLUE,
            strokes: curve(times.clone().flat_map(rising).collect()),
            levels: vec![0.0],
            names: None,
        }
    });
    let mut panels: Vec<_> = variables.chain(clocks).take(MAX_PANELS).collect();
    if panels.is_empty() {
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

fn draw_lanes(play: &Play, area: &Area) -> Drawn {
    let end = duration(play);
    let across =
        |time: f64| (f64::from(ACROSS[0]) + time / end * f64::from(ACROSS[1] - ACROSS[0])) as i32;
    let (middle, half) = (
        |lane: usize| (12 * PIXEL + LANE * lane as u32 + LANE / 2) as i32,
        (LANE / 2 - 3 * PIXEL) as i32,
    );
    let label = |text: &str, lane: usize, colour: RGBColor| {
        let style = font((190 / text.chars().count().max(1) as u32).clamp(7, 16))
            .color(&colour)
            .pos(Pos::new(HPos::Right, VPos::Center));
        area.draw_text(text, &style, ((ACROSS[0] - 6 * PIXEL) as i32, middle(lane)))
    };
    for (lane, (player, colour)) in [(Player::Controller, VERMILION), (Player::Environment, INK)]
        .into_iter()
        .enumerate()
    {
        label(&player.to_string(), lane, colour)?;
        let mut marks: Vec<i32> = play
            .events
            .iter()
            .filter(|event| event.player == Some(player))
            .map(|event| across(event.time))
            .collect();
        marks.dedup_by_key(|mark| *mark / PIXEL as i32);
        for mark in marks {
            area.draw(&PathElement::new(
                [(mark, middle(lane) - half), (mark, middle(lane) + half)],
                pen(colour, 2),
            ))?;
        }
    }
    for (process, names) in play.locations.iter().enumerate().take(MAX_LANES) {
        let (level, mut stays) = (
            middle(process + 2),
            play.events
                .iter()
                .map(|event| (across(event.time), event.values[process]))
                .collect::<Vec<_>>(),
        );
        label(&play.variables[process], process + 2, INK)?;
        stays.dedup_by_key(|stay| stay.1);
        for (&(left, location), right) in stays
            .iter()
            .zip(stays.iter().skip(1).map(|next| next.0).chain([across(end)]))
            .filter(|(stay, right)| stay.0 < *right)
        {
            let (name, colour) = (
                &names[location as usize],
                REGION_COLOURS
                    .iter()
                    .chain([&BLUE])
                    .cycle()
                    .nth(location as usize)
                    .unwrap_or(&BLUE),
            );
            area.draw(&Rectangle::new(
                [(left, level - half), (right, level + half)],
                colour.mix(0.4).filled(),
            ))?;
            if right - left > (name.chars().count() as u32 * 6 * PIXEL + 2 * PIXEL) as i32 {
                area.draw_text(
                    name,
                    &font(13).pos(Pos::new(HPos::Center, VPos::Center)),
                    ((left + right) / 2, level),
                )?;
            }
        }
    }
    Ok(())
}
