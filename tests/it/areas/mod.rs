//! `quantify` on simulated peaks whose places and areas are known.

mod bounds;
mod choosing;
mod lists;
mod measuring;
mod recipes;
mod review;
mod studies;

use std::collections::HashMap;
use std::f64::consts::TAU;

use datafusion_mzpeak::write::Record;

use crate::support::acquisitions::{survey, write_run};
use crate::support::spectra::Random;
use crate::support::*;

/// The standard deviation of a peak, and the time between scans, in minutes.
const SIGMA: f64 = 0.05;
const STEP: f64 = 0.02;

fn normal(random: &mut Random) -> f64 {
    (-2.0 * (1.0 - random.between(0.0, 1.0)).ln()).sqrt() * random.between(0.0, TAU).cos()
}

fn gaussian(time: f64, centre: f64, sigma: f64) -> f64 {
    (-0.5 * ((time - centre) / sigma).powi(2)).exp()
}

fn area_of(height: f64) -> f64 {
    height * SIGMA * TAU.sqrt()
}

/// An m/z, and the time and the height of each of its peaks.
type Ion<'a> = (f64, &'a [(f64, f64)]);

/// Eight minutes of `ions`, which ascend in m/z, on a baseline of 500 with noise of 20.
fn scans(ions: &[Ion]) -> Vec<Record> {
    let mut random = Random(5);
    let mut scan = |time: f64| {
        let signal =
            |peaks: &[(f64, f64)]| peaks.iter().map(|&(at, height)| height * gaussian(time, at, SIGMA)).sum::<f64>();
        let point = |&(mz, peaks): &Ion| (mz, 500.0 + signal(peaks) + 20.0 * normal(&mut random));
        survey(time, &Vec::from_iter(ions.iter().map(point)))
    };
    (0..400).map(|at| scan(f64::from(at) * STEP)).collect()
}

fn study_of(runs: &[(&str, &[Ion])]) -> Folder {
    let folder = Folder::new();
    runs.iter().for_each(|(name, ions)| drop(write_run(&folder, name, &scans(ions))));
    folder
}

/// One row of a result, by its headers.
#[derive(Debug, PartialEq)]
struct Row(HashMap<String, String>);

impl Row {
    fn all_of(csv: &str) -> Vec<Self> {
        csv::Reader::from_reader(csv.as_bytes()).deserialize().map(|cells| Self(cells.unwrap())).collect()
    }

    fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    fn number(&self, column: &str) -> f64 {
        self.0[column].parse().unwrap_or_else(|_| panic!("{column} of {self:?}"))
    }

    #[track_caller]
    fn assert_near(&self, column: &str, expected: f64, share: f64) {
        assert!((self.number(column) / expected - 1.0).abs() <= share, "{column} should be {expected}: {self:?}");
    }

    #[track_caller]
    fn assert_peak(&self, time: f64, flags: &str) {
        assert!(
            (self.number("apex_time") - time).abs() < SIGMA && self.text("flags") == flags,
            "{time} '{flags}': {self:?}"
        );
    }
}

/// The rows, and what is said beside them.
fn quantify(study: &Folder, list: &str, more: &[&str]) -> (Vec<Row>, String) {
    let list = study.write("list.csv", list);
    let (csv, said) = succeeds(&[&["quantify", &study.path(""), "--targets", &list, "--format", "csv"], more].concat());
    (Row::all_of(&csv), said)
}
