//! A panel over time for each quantity.

use super::canvas::{Area, Chart, Drawn, INK, PIXEL, Picture, font, frame, pen, tick};
use plotters::prelude::*;

pub const PANEL: u32 = 104 * PIXEL;
pub const TIME_AXIS: u32 = 52 * PIXEL;
const GRID: RGBColor = RGBColor(228, 228, 228);

pub struct Panel<'a> {
    pub name: &'a str,
    pub colour: RGBColor,
    pub strokes: Vec<Vec<(f64, f64)>>,
    /// Values to keep in view besides the curve's.
    pub levels: Vec<f64>,
    /// For a quantity that takes whole values: the names of those from 0 on, if they have any.
    pub names: Option<&'a [String]>,
}

pub fn picture(panels: Vec<Panel<'_>>, duration: f64) -> Picture<'_> {
    Picture::new(PANEL * panels.len() as u32 + TIME_AXIS, move |area| {
        draw_panels(&panels, duration, 82 * PIXEL, area)
    })
}

/// The frames start at `left`.
pub fn draw_panels(panels: &[Panel], duration: f64, left: u32, area: &Area) -> Drawn {
    let breaks: Vec<u32> = (1..panels.len() as u32).map(|at| at * PANEL).collect();
    let areas = area.split_by_breakpoints::<u32, u32, _, _>([], breaks);
    for (at, (panel, area)) in panels.iter().zip(areas).enumerate() {
        let range = with_margin(panel.extremes());
        let is_last = at + 1 == panels.len();
        let mut chart = ChartBuilder::on(&area)
            .margin_top(12 * PIXEL)
            .margin_right(24 * PIXEL)
            .margin_left(left - 74 * PIXEL)
            .x_label_area_size(if is_last { TIME_AXIS } else { 0 })
            .y_label_area_size(74 * PIXEL)
            .build_cartesian_2d(0.0..duration, range[0]..range[1])?;
        panel.draw([0.0, duration], range, &mut chart)?;
    }
    Ok(())
}

fn with_margin([lo, hi]: [f64; 2]) -> [f64; 2] {
    let is_flat = hi - lo <= 1e-12 * hi.abs();
    let margin = if is_flat {
        1.0 + 0.1 * hi.abs()
    } else {
        0.12 * (hi - lo)
    };
    [lo - margin, hi + margin]
}

impl Panel<'_> {
    /// The least and the greatest value, kept small enough to compute with.
    fn extremes(&self) -> [f64; 2] {
        let curve = self.strokes.iter().flatten().map(|&(_, value)| value);
        let mut lo = f64::MAX;
        let mut hi = f64::MIN;
        for value in curve.chain(self.levels.iter().copied()) {
            let value = value.clamp(-1e150, 1e150);
            lo = lo.min(value);
            hi = hi.max(value);
        }
        [lo, hi]
    }

    /// A quantity with only a few whole values has a tick for each.
    fn ticks(&self) -> usize {
        let [lo, hi] = self.extremes();
        if self.names.is_some() && hi - lo < 4.0 {
            (hi - lo) as usize + 1
        } else {
            4
        }
    }

    fn tick_label(&self, value: f64, range: [f64; 2]) -> String {
        match self.names {
            Some(_) if value.fract() != 0.0 => String::new(),
            None | Some([]) => tick(value, range),
            Some(_) if value < 0.0 => String::new(),
            Some(names) => names.get(value as usize).cloned().unwrap_or_default(),
        }
    }

    fn draw(&self, times: [f64; 2], range: [f64; 2], chart: &mut Chart) -> Drawn {
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(pen(GRID, 1))
            .x_labels(10)
            .y_labels(self.ticks())
            .x_label_formatter(&|&time| tick(time, times))
            .y_label_formatter(&|&value| self.tick_label(value, range))
            .x_desc("time")
            .y_desc(self.name)
            .label_style(font(16))
            .axis_desc_style(font(19))
            .axis_style(pen(INK, 1))
            .set_all_tick_mark_size(4 * PIXEL)
            .draw()?;
        chart.draw_series([PathElement::new(frame([times, range]), pen(INK, 1))])?;
        for stroke in &self.strokes {
            chart.draw_series(LineSeries::new(stroke.iter().copied(), pen(self.colour, 2)))?;
        }
        Ok(())
    }
}
