//! Tells collision energies that a method steps through from those that only follow the precursor.

/// Energies that differ by less than this, in eV or percent, are one step.
const LEAST_STEP: f64 = 0.5;
/// The steps of one precursor follow each other within so many minutes.
const LONGEST_CYCLE: f64 = 0.2;
/// Precursors that differ by more than this, in Th, are two ions.
const SAME_ION: f64 = 0.02;

/// One scan of a window, with NaN for what is not known.
#[derive(Debug, Clone, Copy)]
pub(super) struct Activation {
    pub(super) energy: f64,
    pub(super) time: f64,
    pub(super) precursor_mz: f64,
    pub(super) charge: f64,
}

impl Activation {
    pub(super) const UNKNOWN: Self =
        Self { energy: f64::NAN, time: f64::NAN, precursor_mz: f64::NAN, charge: f64::NAN };

    fn steps_to(self, next: Self) -> bool {
        let differ = |a: f64, b: f64, by: f64| (a - b).abs() > by;
        differ(self.energy, next.energy, LEAST_STEP)
            && !differ(self.time, next.time, LONGEST_CYCLE)
            && !differ(self.precursor_mz, next.precursor_mz, SAME_ION)
            && !differ(self.charge, next.charge, 0.0)
    }
}

/// The energy of each scan's step, in tenths, if the scans of this window take turns at several.
pub(super) fn steps(scans: &[Activation]) -> Option<Vec<Option<i64>>> {
    let changes = scans.windows(2).filter(|pair| pair[0].steps_to(pair[1])).count();
    if changes == 0 || 5 * changes < scans.len() - 1 {
        return None;
    }
    let mut energies: Vec<f64> = scans.iter().map(|scan| scan.energy).filter(|energy| energy.is_finite()).collect();
    energies.sort_by(f64::total_cmp);
    let lowest: Vec<f64> = energies.chunk_by(|a, b| b - a <= LEAST_STEP).map(|step| step[0]).collect();
    let step = |scan: &Activation| {
        let after = lowest.partition_point(|&energy| energy <= scan.energy);
        Some((lowest[after.checked_sub(1)?] * 10.0).round() as i64)
    };
    (lowest.len() > 1).then(|| scans.iter().map(step).collect())
}
