//! What the quadrupole let through in which scans of a fragment frame.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::database::{Database, Row};
use crate::base::error::{Result, bad_content};

/// The scans that make one spectrum, and their isolation.
#[derive(Clone)]
pub(super) struct Window {
    pub(super) scans: Range<u32>,
    pub(super) mz: Option<f64>,
    pub(super) width: Option<f64>,
    pub(super) collision_energy: Option<f64>,
    pub(super) aim: Aim,
}

/// Why a window was isolated.
#[derive(Clone)]
pub(super) enum Aim {
    /// It is in this group of diaPASEF windows.
    Group(i64),
    Ion(Arc<Ion>),
}

/// A precursor or a target.
#[derive(Default)]
pub(super) struct Ion {
    pub(super) mz: Option<f64>,
    pub(super) charge: Option<i32>,
    pub(super) intensity: Option<f64>,
    /// The survey frame that it was chosen from, and its mean scan there.
    pub(super) parent: Option<i64>,
    pub(super) scan: Option<f64>,
    pub(super) mobility: Option<f64>,
    /// What the user called a target.
    pub(super) labels: Vec<(&'static str, String)>,
}

type ByKey = BTreeMap<i64, Arc<Vec<Window>>>;

/// The windows of all frames, for each value of `MsMsType`.
pub(super) struct Windows {
    plain: ByKey,
    dda: ByKey,
    dia: ByKey,
    prm: ByKey,
}

impl Windows {
    pub(super) fn read(database: &Database) -> Result<Self> {
        let precursors = database.by_key("Precursors", "Id", |row| Ok(Arc::new(precursor(row))))?;
        let targets = database.by_key("PrmTargets", "Id", |row| Ok(Arc::new(target(row))))?;
        let aim_at = |ions: &BTreeMap<i64, Arc<Ion>>, id: Option<i64>| {
            Aim::Ion(id.and_then(|id| ions.get(&id)).cloned().unwrap_or_default())
        };
        let groups = grouped(database, "DiaFrameMsMsWindows", "WindowGroup", |row| {
            window(row, Aim::Group(row.integer("WindowGroup")?))
        })?;
        let of_group = |row: &Row| Ok(groups.get(&row.integer("WindowGroup")?).cloned().unwrap_or_default());
        Ok(Self {
            plain: grouped(database, "FrameMsMsInfo", "Frame", |row| Ok(whole_frame(row)))?,
            dda: grouped(database, "PasefFrameMsMsInfo", "Frame", |row| {
                window(row, aim_at(&precursors, row.optional_integer("Precursor")))
            })?,
            dia: database.by_key("DiaFrameMsMsInfo", "Frame", of_group)?,
            prm: grouped(database, "PrmFrameMsMsInfo", "Frame", |row| {
                window(row, aim_at(&targets, row.optional_integer("Target")))
            })?,
        })
    }

    /// Those of `frame`, by their first scans. `None` for a survey frame.
    pub(super) fn take(&mut self, frame: i64, kind: i64) -> Result<Option<Arc<Vec<Window>>>> {
        let table = match kind {
            0 => return Ok(None),
            2 => &mut self.plain,
            8 => &mut self.dda,
            9 => &mut self.dia,
            10 => &mut self.prm,
            _ => bad_content!(
                "it has MsMsType {kind}, and only 0 (survey), 2 (MS/MS), 8 (ddaPASEF), 9 (diaPASEF) and 10 (PRM) can \
                 be read here"
            ),
        };
        Ok(Some(table.remove(&frame).unwrap_or_default()))
    }
}

fn grouped(database: &Database, table: &str, key: &str, read: impl Fn(&Row) -> Result<Window>) -> Result<ByKey> {
    let mut groups: BTreeMap<i64, Vec<Window>> = BTreeMap::new();
    database.each_row(table, |row| {
        groups.entry(row.integer(key)?).or_default().push(read(row)?);
        Ok(())
    })?;
    groups.values_mut().for_each(|windows| windows.sort_by_key(|window| window.scans.start));
    Ok(groups.into_iter().map(|(key, windows)| (key, Arc::new(windows))).collect())
}

fn window(row: &Row, aim: Aim) -> Result<Window> {
    Ok(Window {
        scans: row.integer("ScanNumBegin")?..row.integer("ScanNumEnd")?,
        mz: row.optional_number("IsolationMz"),
        width: row.optional_number("IsolationWidth"),
        collision_energy: row.optional_number("CollisionEnergy"),
        aim,
    })
}

/// Broadband fragmentation isolates nothing, and has a mass or a width of zero.
fn whole_frame(row: &Row) -> Window {
    let [mz, width] =
        ["TriggerMass", "IsolationWidth"].map(|name| row.optional_number(name).filter(|value| *value > 0.0));
    let ion = Ion { charge: charge(row, "PrecursorCharge"), parent: row.optional_integer("Parent"), ..Ion::default() };
    let collision_energy = row.optional_number("CollisionEnergy");
    Window { scans: 0..u32::MAX, mz, width, collision_energy, aim: Aim::Ion(Arc::new(ion)) }
}

fn precursor(row: &Row) -> Ion {
    let mz = |name| row.optional_number(name).filter(|mz| *mz > 0.0);
    Ion {
        mz: mz("MonoisotopicMz").or(mz("LargestPeakMz")),
        charge: charge(row, "Charge"),
        intensity: row.optional_number("Intensity"),
        parent: row.optional_integer("Parent"),
        scan: row.optional_number("ScanNumber"),
        ..Ion::default()
    }
}

fn target(row: &Row) -> Ion {
    let labels = [("ExternalId", "target id"), ("Description", "target description")];
    Ion {
        mz: row.optional_number("MonoisotopicMz").filter(|mz| *mz > 0.0),
        charge: charge(row, "Charge"),
        mobility: row.optional_number("OneOverK0").filter(|mobility| *mobility > 0.0),
        labels: labels.into_iter().filter_map(|(column, label)| Some((label, row.text(column)?))).collect(),
        ..Ion::default()
    }
}

fn charge(row: &Row, column: &str) -> Option<i32> {
    row.optional_integer(column).filter(|charge| *charge != 0)
}
