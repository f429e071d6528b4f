//! Lets any thread parse the peaks of a peak list, which are most of the work. One thread tells its spectra apart.

use std::sync::{Arc, Mutex, PoisonError};

use super::odd_lines::OddLines;
use super::run_output::{Portion, RunOutput};
use crate::base::error::{Result, bad_content};

/// A portion has about so many bytes of text, and a spectrum leaves no more unparsed.
const PORTION_BYTES: usize = 256 << 10;
/// What a spectrum counts for besides its peaks and its fields.
const SPECTRUM_BYTES: usize = 512;

/// Lines of peaks that are not yet parsed.
#[derive(Default)]
pub(super) struct PeakLines {
    text: String,
    /// The number of each, and where it ends.
    ends: Vec<(u64, usize)>,
}

impl PeakLines {
    pub(super) fn push(&mut self, number: u64, line: &str) {
        self.text.push_str(line);
        self.ends.push((number, self.text.len()));
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes() > PORTION_BYTES
    }

    /// Each with its number.
    pub(super) fn iter(&self) -> impl Iterator<Item = (u64, &str)> {
        self.ends.iter().scan(0, |start, &(number, end)| Some((number, &self.text[std::mem::replace(start, end)..end])))
    }
}

/// `limit` is the most bytes of one array.
pub(super) fn check_peak_count(peaks: usize, limit: usize) -> Result {
    if peaks > limit / size_of::<f64>() {
        bad_content!("a spectrum's peaks take more than the limit of {limit} bytes (mzpeak.max_decoded_bytes)");
    }
    Ok(())
}

/// What is left to do for one spectrum. It ends in giving that to the output.
type Work = Box<dyn FnOnce(&mut OddLines, &mut RunOutput) -> Result + Send>;

/// Spectra in a row.
#[derive(Default)]
struct Unparsed {
    works: Vec<Work>,
    /// Of the whole file.
    odd_lines: Arc<Mutex<OddLines>>,
}

impl Portion for Unparsed {
    fn read_next(&mut self, out: &mut RunOutput) -> Result<bool> {
        let mut odd_lines = OddLines::default();
        self.works.drain(..).try_for_each(|work| work(&mut odd_lines, out))?;
        self.odd_lines.lock().unwrap_or_else(PoisonError::into_inner).absorb(odd_lines);
        Ok(false)
    }
}

/// The spectra that a reader has found the end of.
#[derive(Default)]
pub(super) struct Backlog {
    next: Unparsed,
    bytes: usize,
    /// How many there were.
    pub(super) count: u64,
}

impl Backlog {
    /// Adds a spectrum that holds about `bytes`.
    pub(super) fn push(
        &mut self,
        bytes: usize,
        work: impl FnOnce(&mut OddLines, &mut RunOutput) -> Result + Send + 'static,
        out: &mut RunOutput,
    ) -> Result {
        self.next.works.push(Box::new(work));
        self.count += 1;
        self.bytes += bytes + SPECTRUM_BYTES;
        if self.bytes >= PORTION_BYTES { self.hand_over(out) } else { Ok(()) }
    }

    fn hand_over(&mut self, out: &mut RunOutput) -> Result {
        self.bytes = 0;
        out.portion(Unparsed {
            works: std::mem::take(&mut self.next.works),
            odd_lines: Arc::clone(&self.next.odd_lines),
        })
    }

    /// Waits for all spectra, and reports their odd lines together with the reader's own.
    pub(super) fn finish(mut self, mut odd_lines: OddLines, out: &mut RunOutput) -> Result {
        self.hand_over(out)?;
        out.catch_up()?;
        odd_lines.absorb(std::mem::take(&mut self.next.odd_lines.lock().unwrap_or_else(PoisonError::into_inner)));
        odd_lines.report(&mut out.notes.warnings)
    }
}
