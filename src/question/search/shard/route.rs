//! Chooses the cheapest way to search a shard. Costs are in peaks that could be scored in the time.

use std::sync::Arc;

use super::blocks::Blocks;
use super::found::{Floors, Found};
use super::probe::Probe;
use crate::base::error::Result;
use crate::index::study::search::{PeakFiles, SpectrumFile};
use crate::question::by_run::Reader;
use crate::question::search::hits::Hit;
use crate::question::search::library::Library;
use crate::question::search::scorer::Scorers;
use crate::study::{Run, ShardRuns};

/// With more queries than this, indexing them always costs less.
const MOST_PROBES: usize = 4096;
/// Of a query's postings few are read, and each quickly. So many count as one peak.
const POSTINGS_IN_PEAK: u64 = 25;
/// What it takes to begin reading a term, in postings.
const TERM_COST: u64 = 2048;
/// What the spectra of one precursor take to read.
const LOOK_UP_COST: u64 = 1 << 15;
/// The archives give a result of more than this run by run.
const MOST_HIT_BYTES: usize = 192 << 20;
/// So many tasks read a bucket at once. Each has a tally of the shard's size.
const REMOTE_DEPTH: usize = 16;

/// The hits in the runs of `shard`. `None` if their archives are the better way.
pub(in crate::question::search) async fn search_shard(
    reader: &Reader,
    scorers: &Arc<Scorers>,
    runs: &Arc<[Run]>,
    shard: &Arc<ShardRuns>,
    floors: &Floors,
) -> Result<Option<Vec<Hit>>> {
    let (io, library, threads) = (&reader.io, &scorers.library, reader.partitions);
    if shard.shard.spectra == 0 {
        return Ok(Some(Vec::new()));
    }
    let may_probe = library.options.is_led_by_peaks() && library.len() <= MOST_PROBES;
    let probe = async { if may_probe { Probe::open(io, shard, &library.options).await.map(Some) } else { Ok(None) } };
    let (spectra, probe) = futures::try_join!(SpectrumFile::open(io, &shard.index, &shard.shard), probe)?;
    let is_local = shard.index.folder.study.is_local();
    let blocks = Arc::new(Blocks {
        io: io.clone(),
        scorers: Arc::clone(scorers),
        runs: Arc::clone(runs),
        shard: Arc::clone(shard),
        spectra,
        peaks: PeakFiles::new(&shard.index, &shard.shard),
        threads,
        depth: if is_local { 2 * threads } else { threads.max(io.concurrency().min(REMOTE_DEPTH)) },
    });

    let of_scan = cost_of_scan(&blocks);
    let of_probe = probe.as_ref().map_or(u64::MAX, |probe| cost_of_probe(probe, library));
    // The guesses are rough, and a shard takes far fewer requests.
    if 2 * shard.cost_of_archives() < of_scan.min(of_probe) {
        return Ok(None);
    }
    let most = io.memory_within_limit(MOST_HIT_BYTES, 8) / size_of::<Hit>();
    let mut found = Found { hits: Vec::new(), floors, most };
    let had_room = match probe.filter(|_| of_probe < of_scan) {
        Some(probe) => probe.search(&blocks, &mut found).await?,
        None => blocks.scan(&mut found).await?,
    };
    floors.raise(&mut found.hits);
    Ok(had_room.then_some(found.hits))
}

fn cost_of_scan(blocks: &Blocks) -> u64 {
    let library = &blocks.scorers.library;
    let whole = blocks.shard.shard.peaks * blocks.wanted().len() as u64 / blocks.spectra.precursors.len().max(1) as u64;
    let is_look_up = !library.options.is_led_by_peaks() && !library.precursors.is_all();
    if is_look_up { whole.min(library.len() as u64 * LOOK_UP_COST) } else { whole }
}

fn cost_of_probe(probe: &Probe, library: &Library) -> u64 {
    let terms = (0..library.len()).flat_map(|query| probe.terms(library, query));
    terms.map(|term| term.cost as u64 + TERM_COST).sum::<u64>() / POSTINGS_IN_PEAK
}
