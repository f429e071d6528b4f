//! A page of panels that have time and intensity as their axes, with one legend.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, Drawn, FONT, Legend, page, printable};

pub(crate) const MOST_PANELS: usize = 200;
/// The size of a panel that is alone.
const LONE_PANEL: (u32, u32) = (800, 400);
/// The width of the margins that name the axes.
const MARGIN: u32 = 26;

/// `small` is the size of one of many panels, and `draw` is given the place of each.
pub fn svg(count: usize, small: (u32, u32), legend: &Legend, draw: impl Fn(usize, &Area) -> Drawn) -> Drawn<String> {
    let places = count.max(1) as u32;
    let columns = if places <= 4 { places.min(2) } else { places.div_ceil(2).min(4) };
    let rows = places.div_ceil(columns);
    let panel = match columns {
        1 => LONE_PANEL,
        2 => (LONE_PANEL.0 / 2, small.1),
        _ => small,
    };
    let grid = (columns * panel.0, rows * panel.1);
    page((MARGIN + grid.0 + legend.size().0, (grid.1 + MARGIN).max(legend.size().1)), |page| {
        let (main, beside) = page.split_horizontally(MARGIN + grid.0);
        let areas = main.clone().shrink((MARGIN, 0), grid).split_evenly((rows as usize, columns as usize));
        areas.iter().take(count).enumerate().try_for_each(|(place, area)| draw(place, area))?;
        let centred = TextStyle::from((FONT, 17)).pos(Pos::new(HPos::Center, VPos::Center));
        main.draw_text("Time (min)", &centred, ((MARGIN + grid.0 / 2) as i32, (grid.1 + MARGIN / 2) as i32))?;
        let upright = centred.transform(FontTransform::Rotate270);
        main.draw_text("Intensity (a.u.)", &upright, (MARGIN as i32 / 2, grid.1 as i32 / 2))?;
        legend.draw(&beside)
    })
}

/// A target's name with its m/z, unless that is its name, for a panel of this `width`.
pub fn title(name: &str, mz: Option<f64>, width: u32) -> String {
    let mz = mz.filter(|mz| mz.to_string() != name).map(|mz| format!("  m/z {mz:.4}")).unwrap_or_default();
    printable(name, (width as usize / 8).saturating_sub(mz.len()).max(8)) + &mz
}
