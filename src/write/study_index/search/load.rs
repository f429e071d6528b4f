//! The spectra of a shard in their order, and the peaks of as many as fit in memory.

use std::ops::Range;

use super::collector::{PEAK_BYTES, Spill, in_shard_order};
use crate::base::error::Result;
use crate::index::study::search::StoredSpectrum;
use crate::write::study_index::scratch::Scratch;

/// A spectrum, and where its peaks are.
pub(super) struct SpilledSpectrum {
    pub(super) spectrum: StoredSpectrum,
    pub(super) peaks: u32,
    spill: u32,
    /// Among those of its spill.
    first_peak: usize,
}

/// All spectra of a shard.
pub(super) struct SortedSpectra {
    spills: Vec<Spill>,
    /// By their numbers.
    pub(super) list: Vec<SpilledSpectrum>,
}

/// Spectra that follow one another, with their peaks.
pub(super) struct Load {
    pub(super) first_number: u32,
    pub(super) precursors: Vec<f64>,
    /// Where the peaks of each begin, and where those of the last end.
    pub(super) starts: Vec<usize>,
    pub(super) mz: Vec<f64>,
    pub(super) intensities: Vec<f64>,
}

impl Load {
    /// The number, the precursor and the peaks of each spectrum.
    pub(super) fn spectra(&self) -> impl Iterator<Item = (u32, f64, Range<usize>)> {
        let described = (self.first_number..).zip(&self.precursors).zip(self.starts.windows(2));
        described.map(|((number, &precursor), ends)| (number, precursor, ends[0]..ends[1]))
    }
}

impl SortedSpectra {
    pub(super) fn read(scratch: &Scratch, spills: Vec<Spill>) -> Result<Self> {
        let mut list = Vec::with_capacity(spills.iter().map(Spill::spectra).sum());
        for (spill, place) in spills.iter().zip(0..) {
            let mut first_peak = 0;
            spill.visit(scratch, |spectrum, peaks| {
                list.push(SpilledSpectrum { spectrum, peaks: peaks as u32, spill: place, first_peak });
                first_peak += peaks;
            })?;
        }
        list.sort_unstable_by(|a, b| in_shard_order(&a.spectrum, &b.spectrum));
        list.iter_mut().zip(0..).for_each(|(own, number)| own.spectrum.number = number);
        Ok(Self { spills, list })
    }

    /// Cuts the numbers into ranges. Each ends once it has `spectra` or `peaks`.
    pub(super) fn cut(&self, numbers: Range<usize>, spectra: usize, peaks: usize) -> Vec<Range<usize>> {
        let mut ranges: Vec<Range<usize>> = Vec::new();
        let mut filled = 0;
        for number in numbers {
            match ranges.last_mut() {
                Some(last) if last.len() < spectra && filled < peaks => last.end += 1,
                _ => {
                    ranges.push(number..number + 1);
                    filled = 0;
                }
            }
            filled += self.list[number].peaks as usize;
        }
        ranges
    }

    /// Each spill has its share of `numbers` in one piece, since it is in the same order.
    pub(super) fn load(&self, scratch: &Scratch, numbers: Range<usize>) -> Result<Load> {
        let spectra = &self.list[numbers.clone()];
        let mut starts = vec![0];
        spectra.iter().for_each(|own| starts.push(starts[starts.len() - 1] + own.peaks as usize));
        let mut mz = vec![0.0; starts[spectra.len()]];
        let mut intensities = vec![0.0; mz.len()];

        let mut places: Vec<usize> = (0..spectra.len()).collect();
        places.sort_unstable_by_key(|&place| (spectra[place].spill, place));
        let mut bytes = Vec::new();
        for places in places.chunk_by(|&a, &b| spectra[a].spill == spectra[b].spill) {
            let (first, last) = (&spectra[places[0]], &spectra[places[places.len() - 1]]);
            let stored = first.first_peak * PEAK_BYTES..(last.first_peak + last.peaks as usize) * PEAK_BYTES;
            scratch.read(self.spills[first.spill as usize].peaks.part(stored), &mut bytes)?;
            let mut values = bytes.as_chunks::<8>().0;
            for &place in places {
                for array in [&mut mz, &mut intensities] {
                    let own;
                    (own, values) = values.split_at(spectra[place].peaks as usize);
                    array[starts[place]..].iter_mut().zip(own).for_each(|(to, from)| *to = f64::from_ne_bytes(*from));
                }
            }
        }
        let precursors = spectra.iter().map(|own| own.spectrum.precursor()).collect();
        Ok(Load { first_number: numbers.start as u32, precursors, starts, mz, intensities })
    }
}
