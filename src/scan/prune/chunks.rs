//! Chooses the chunks, or the runs of points, among candidate rows, from the small key columns alone.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::encodings::Encodings;
use super::margin::{chunk_bounds, repaired_end};
use super::member::{MemberScan, rows_where};
use super::rows::{self, RowRanges};
use crate::archive::{Archive, Attribute, ChunkLeaves, Entity, Kind, Signal};
use crate::base::error::{At, Result, bad_content};
use crate::base::limits;
use crate::base::nulls::NULL;
use crate::codec::chunk::ChunkEncoding;
use crate::scan::columns::View;
use crate::scan::filter::{Window, Windows};
use crate::scan::page::{LeafReader, PagedMember};
use crate::store::{Fetched, Io};

/// Points that need no neighbours are decoded this many at a time.
const PIECE: u64 = 8192;
/// The same for chunks, where only their stored intensities are read.
const CHUNKS_AT_ONCE: u64 = 16;

/// What is decoded in one step: a chunk, or points of one spectrum.
#[derive(Debug, Clone)]
pub(crate) struct ChunkRows {
    pub(crate) spectrum: i64,
    pub(crate) rows: Range<u64>,
    pub(crate) start: f64,
    pub(crate) encoding: ChunkEncoding,
    /// For a scan that verifies bounds: where pruning looks for any point, and for one with an intensity.
    pub(crate) allowed: Option<Box<[Window; 2]>>,
}

impl ChunkRows {
    fn new(spectrum: i64, rows: Range<u64>) -> Self {
        Self { spectrum, rows, start: NULL, encoding: ChunkEncoding::Basic, allowed: None }
    }
}

pub(crate) fn rows_of(chosen: &[ChunkRows]) -> RowRanges {
    let ranges = chosen.iter().map(|chunk| chunk.rows.clone());
    if chosen.is_sorted_by_key(|chunk| chunk.rows.start) {
        return rows::collect(ranges);
    }
    let mut ranges: Vec<_> = ranges.collect();
    ranges.sort_by_key(|rows| rows.start);
    rows::collect(ranges)
}

/// The chunks among `candidates` that may hold a wanted point.
pub(crate) async fn choose(io: &Io, scan: &MemberScan, candidates: &RowRanges) -> Result<Vec<ChunkRows>> {
    choose_among(io, scan, candidates, None).await
}

/// The same for the spectra `indexes`, all of whose rows are among `candidates`. A spectrum's chunks come together,
/// even where the member stores them apart.
pub(crate) async fn choose_whole(
    io: &Io,
    scan: &MemberScan,
    candidates: &RowRanges,
    indexes: Window,
) -> Result<Vec<ChunkRows>> {
    let mut chosen = choose_among(io, scan, candidates, Some(indexes)).await?;
    let mut seen = HashSet::new();
    if !chosen.chunk_by(|a, b| a.spectrum == b.spectrum).all(|same| seen.insert(same[0].spectrum)) {
        chosen.sort_by_key(|chunk| chunk.spectrum);
    }
    Ok(chosen)
}

async fn choose_among(
    io: &Io,
    scan: &MemberScan,
    candidates: &RowRanges,
    indexes: Option<Window>,
) -> Result<Vec<ChunkRows>> {
    let member = &scan.member;
    let layout = scan.layout();
    // Where every spectrum is wanted, one round trip brings all the keys.
    let at_once = scan.run.includes_all() && !scan.only_centroids;
    let leaves = [&[layout.index][..], if at_once { &scan.columns.keys[..] } else { &[] }].concat();
    let fetched = member.fetch(io, &leaves, candidates).await.at(scan.place())?;
    let mut spectra = spectra_in(member, &fetched, candidates).at(scan.place())?;
    if let Some(indexes) = indexes {
        spectra.retain(|rows| (indexes.low..=indexes.high).contains(&(rows.spectrum as f64)));
    } else if scan.whole_spectra.is_some() {
        complete_cut_spectra(io, scan, candidates, &mut spectra).await.at(scan.place())?;
    }
    let spectra = keep_wanted(io, scan, spectra).await?;
    let Some(chunks) = layout.chunks else { return cut_points(scan, spectra).at(scan.place()) };
    if scan.columns.only_stored_intensities {
        let cut =
            |whole: ChunkRows| pieces(whole.rows, CHUNKS_AT_ONCE).map(move |rows| ChunkRows::new(whole.spectrum, rows));
        return Ok(spectra.into_iter().flat_map(cut).collect());
    }
    let keys = if at_once {
        fetched
    } else {
        member.fetch(io, &scan.columns.keys, &rows_of(&spectra)).await.at(scan.place())?
    };
    let chosen =
        choose_chunks(scan, chunks, &keys, &spectra).and_then(|chosen| keys.verify_unchanged().map(|()| chosen));
    chosen.at(scan.place())
}

/// The runs of rows that have one index.
fn spectra_in(member: &Arc<PagedMember>, fetched: &Fetched, candidates: &[Range<u64>]) -> Result<Vec<ChunkRows>> {
    let mut reader = LeafReader::<f64>::new(member, member.signal.layout.index);
    let mut spectra = Vec::<ChunkRows>::new();
    let mut indexes = Vec::new();
    for piece in candidates.iter().flat_map(|rows| pieces(rows.clone(), 2048)) {
        if reader.replace(fetched, piece.clone(), NULL, &mut indexes)? > 0
            || indexes.len() as u64 != piece.end - piece.start
        {
            bad_content!("a row near {} has no index", piece.start);
        }
        let mut rest = &indexes[..];
        let mut row = piece.start;
        while let Some(&index) = rest.first() {
            let same = |block: &&[f64]| block.iter().fold(true, |same, &other| same & (other == index));
            let blocks = (rest.chunks_exact(16).take_while(same).count() * 16).max(1);
            let length = blocks + rest[blocks..].iter().take_while(|&&other| other == index).count();
            let rows = row..row + length as u64;
            (rest, row) = (&rest[length..], rows.end);
            match spectra.last_mut() {
                Some(last) if last.spectrum == index as i64 && last.rows.end == rows.start => last.rows.end = rows.end,
                _ if index.abs() >= (1_u64 << 53) as f64 => bad_content!("the index {index} is too large"),
                _ => spectra.push(ChunkRows::new(index as i64, rows)),
            }
        }
    }
    Ok(spectra)
}

fn pieces(rows: Range<u64>, size: u64) -> impl Iterator<Item = Range<u64>> {
    rows.clone().step_by(size as usize).map(move |start| start..(start + size).min(rows.end))
}

async fn read_spectra(io: &Io, member: &Arc<PagedMember>, candidates: &[Range<u64>]) -> Result<Vec<ChunkRows>> {
    spectra_in(member, &member.fetch(io, &[member.signal.layout.index], candidates).await?, candidates)
}

/// The spectra that have rows in a member, in ascending order.
pub(crate) async fn stored_spectra(io: &Io, signal: Signal) -> Result<Arc<Vec<i64>>> {
    /// So many rows' indexes are fetched at once.
    const STEP: u64 = 1 << 24;
    let key = format!("{}#stored spectra", signal.member.id);
    let load = async {
        let rows = 0..signal.member.rows();
        let member = Arc::new(PagedMember::open(io, signal).await?);
        let mut stored = BTreeSet::new();
        for rows in pieces(rows, STEP) {
            let spectra =
                read_spectra(io, &member, std::slice::from_ref(&rows)).await.at(&member.signal.member.place)?;
            stored.extend(spectra.iter().map(|rows| rows.spectrum));
        }
        Ok(Vec::from_iter(stored))
    };
    io.cached(key, load).await
}

/// The spectra that are stored both as a profile and as centroids.
pub(crate) async fn spectra_in_both_members(io: &Io, archive: &Archive) -> Result<HashSet<i64>> {
    let data = archive.signal(io, Entity::Spectrum, Kind::DataArrays).await?;
    let peaks = archive.signal(io, Entity::Spectrum, Kind::Peaks).await?;
    match (data, peaks) {
        (Some(data), Some(peaks)) if data.member.rows() > 0 && peaks.member.rows() > 0 => {
            let in_data = stored_spectra(io, data).await?;
            let in_peaks = stored_spectra(io, peaks).await?;
            Ok(in_data.iter().copied().filter(|index| in_peaks.binary_search(index).is_ok()).collect())
        }
        _ => Ok(HashSet::new()),
    }
}

/// A spectrum that is cut between pieces of work belongs, whole, to the piece where it begins.
async fn complete_cut_spectra(
    io: &Io,
    scan: &MemberScan,
    candidates: &RowRanges,
    spectra: &mut Vec<ChunkRows>,
) -> Result {
    let is_candidate = |row: u64| rows::overlaps(&scan.candidates, row..row + 1);
    if let Some(before) = candidates.first().and_then(|rows| rows.start.checked_sub(1)).filter(|&row| is_candidate(row))
    {
        let earlier = read_spectra(io, &scan.member, std::slice::from_ref(&(before..before + 1))).await?;
        if earlier.first().zip(spectra.first()).is_some_and(|(earlier, first)| earlier.spectrum == first.spectrum) {
            spectra.remove(0);
        }
    }
    let index = &scan.member.pages.leaves[scan.layout().index];
    while let Some(last) = spectra.last_mut().filter(|last| is_candidate(last.rows.end)) {
        let row = last.rows.end;
        let ahead = row..index.pages[index.covering(&(row..row + 1)).start].rows.end.min(row + 32 * PIECE);
        let later = read_spectra(io, &scan.member, std::slice::from_ref(&ahead)).await?;
        let Some(next) = later.first().filter(|next| next.spectrum == last.spectrum) else { break };
        last.rows.end = next.rows.end;
        limits::CHUNK_POINTS.check(last.rows.end - last.rows.start)?;
        if later.len() > 1 {
            break;
        }
    }
    Ok(())
}

async fn keep_wanted(io: &Io, scan: &MemberScan, spectra: Vec<ChunkRows>) -> Result<Vec<ChunkRows>> {
    let is_centroid = scan.run.spectrum_columns.lookup(Attribute::IsCentroid);
    let mut wanted = Vec::new();
    for chunk in spectra {
        if (!scan.only_centroids || is_centroid(chunk.spectrum) == 1.0)
            && scan.whole_spectra.as_ref().is_none_or(|rows| rows::overlaps(rows, chunk.rows.clone()))
            && scan.run.includes(chunk.spectrum)?
        {
            wanted.push(chunk);
        }
    }
    // Stored counts of points lie, so only the other member's own rows say what it has.
    if let Some(preferred) = scan.preferred.as_ref().filter(|_| !wanted.is_empty()) {
        let asked: Windows =
            wanted.iter().map(|chunk| chunk.spectrum as f64).map(|index| Window { low: index, high: index }).collect();
        let rows = rows_where(&preferred.pages.leaves[preferred.signal.layout.index], |bounds| {
            asked.overlaps(bounds.low, bounds.high)
        });
        let taken = read_spectra(io, preferred, &rows).await.at(&preferred.signal.member.place)?;
        let taken: HashSet<i64> = taken.iter().map(|chunk| chunk.spectrum).collect();
        wanted.retain(|chunk| !taken.contains(&chunk.spectrum));
    }
    Ok(wanted)
}

fn cut_points(scan: &MemberScan, spectra: Vec<ChunkRows>) -> Result<Vec<ChunkRows>> {
    if scan.whole_spectra.is_none() {
        let cut = |whole: ChunkRows| pieces(whole.rows, PIECE).map(move |rows| ChunkRows::new(whole.spectrum, rows));
        return Ok(spectra.into_iter().flat_map(cut).collect());
    }
    for chunk in &spectra {
        limits::CHUNK_POINTS
            .check(chunk.rows.end - chunk.rows.start)
            .map_err(|error| error.at(scan.name_of(chunk.spectrum)))?;
    }
    Ok(spectra)
}

/// Where the points of the chunk at `at` may lie, among the chunks of one spectrum.
fn reach_of(scan: &MemberScan, starts: &[f64], ends: &[f64], at: usize) -> Window {
    let bounds = |at: usize| {
        ends.get(at)
            .filter(|_| !scan.layout().may_be_unsorted)
            .map_or(Window::ALL, |&end| chunk_bounds(starts[at], end))
    };
    let own = bounds(at);
    let below = bounds(at.wrapping_sub(1));
    let above = bounds(at + 1);
    // A row out of order, or of unknown bounds, is no neighbour.
    let gap = |gap: f64| if gap >= 0.0 { gap } else { f64::INFINITY };
    scan.margin.of_chunk(own, gap(own.low - below.high), gap(above.low - own.high))
}

fn choose_chunks(
    scan: &MemberScan,
    chunks: ChunkLeaves,
    fetched: &Fetched,
    spectra: &[ChunkRows],
) -> Result<Vec<ChunkRows>> {
    let reader = |leaf: Option<usize>| {
        leaf.filter(|leaf| scan.columns.keys.contains(leaf)).map(|leaf| LeafReader::<f64>::new(&scan.member, leaf))
    };
    let mut start_reader = reader(Some(chunks.start));
    let mut end_reader = reader(chunks.end);
    let mut encodings = Encodings::new(scan, chunks.encoding);
    let predicate = &scan.run.spec.predicate;
    let is_stored = matches!(scan.run.spec.view, View::Chunks(_));
    let near = scan.windows.hull().map(|hull| scan.margin.sources_of(hull));
    let takes_all = scan.windows.is_all() && !is_stored && !scan.run.spec.verifies_bounds;
    let all_rows = spectra.iter().map(|spectrum| (spectrum.rows.end - spectrum.rows.start) as usize);
    let mut chosen = Vec::with_capacity(if takes_all { all_rows.sum() } else { 0 });
    let mut starts = Vec::new();
    let mut ends = Vec::new();
    for spectrum in spectra {
        for (reader, values) in [(&mut start_reader, &mut starts), (&mut end_reader, &mut ends)] {
            if let Some(reader) = reader {
                reader.replace(fetched, spectrum.rows.clone(), NULL, values)?;
            }
        }
        for (at, row) in spectrum.rows.clone().enumerate() {
            let start = starts.get(at).copied().unwrap_or(NULL);
            let end = ends.get(at).copied().unwrap_or(NULL);
            let mut chunk = ChunkRows { start, ..ChunkRows::new(spectrum.spectrum, row..row + 1) };
            if takes_all {
                chunk.encoding = encodings.of(fetched, chunk.spectrum, &chunk.rows)?;
                chosen.push(chunk);
                continue;
            }
            if is_stored {
                let end = repaired_end(start, end);
                if predicate.chunk_starts.overlaps(start, start) && predicate.chunk_ends.overlaps(end, end) {
                    chosen.push(chunk);
                }
                continue;
            }
            let bounds = chunk_bounds(start, end);
            if near
                .is_none_or(|near| !scan.layout().may_be_unsorted && (bounds.high < near.low || bounds.low > near.high))
            {
                continue;
            }
            let reach = reach_of(scan, &starts, &ends, at);
            if scan.run.spec.verifies_bounds && !scan.layout().may_be_unsorted {
                chunk.allowed = Some(Box::new([reach, scan.margin.without_flanks().of_statistics(bounds)]));
            }
            if scan.windows.overlaps(reach.low, reach.high) {
                chunk.encoding = encodings.of(fetched, chunk.spectrum, &chunk.rows)?;
                chosen.push(chunk);
            }
        }
    }
    Ok(chosen)
}
