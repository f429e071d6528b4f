//! Floors: the work that no design could do without, on two threads, into reused buffers.

use std::error::Error;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parquet::file::metadata::{PageIndexPolicy, ParquetMetaDataReader};

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

/// The offset and the size of each page of the `member`'s columns that are `wanted`.
fn pages_of(archive: &str, member: &str, wanted: impl Fn(&str) -> bool) -> Result<Vec<(u64, usize)>, Box<dyn Error>> {
    let mut zip = zip::ZipArchive::new(File::open(archive)?)?;
    let member = zip.by_name(member)?;
    let (start, size) = (member.data_start().ok_or("the member has no start")?, member.size());
    let mut tail = vec![0; size.min(16 << 20) as usize];
    let mut file = File::open(archive)?;
    file.seek(SeekFrom::Start(start + size - tail.len() as u64))?;
    file.read_exact(&mut tail)?;
    let mut reader = ParquetMetaDataReader::new().with_page_index_policy(PageIndexPolicy::Required);
    reader.try_parse_sized(&bytes::Bytes::from(tail), size)?;
    let metadata = reader.finish()?;
    let mut pages = Vec::new();
    for (group, offsets) in metadata.row_groups().iter().zip(metadata.offset_index().ok_or("there is no page index")?) {
        for (_, offsets) in
            group.columns().iter().zip(offsets).filter(|(column, _)| wanted(&column.column_path().string()))
        {
            let places = offsets.page_locations().iter();
            pages.extend(places.map(|page| (start + page.offset as u64, page.compressed_page_size as usize)));
        }
    }
    Ok(pages)
}

/// Reads and decompresses the `blocks` of a file, and gives `then` each. Returns the bytes produced.
fn decompress(
    path: &str,
    blocks: &[(u64, usize)],
    next: &AtomicUsize,
    mut then: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<usize> {
    let (mut file, mut zstd, mut produced) = (File::open(path)?, zstd::bulk::Decompressor::new()?, 0);
    let (mut packed, mut plain) = (vec![0; 16 << 20], Vec::with_capacity(16 << 20));
    while let Some(&(offset, size)) = blocks.get(next.fetch_add(1, Ordering::Relaxed)) {
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut packed[..size])?;
        if let Some(header) = packed[..size].windows(4).position(|bytes| bytes == ZSTD_MAGIC) {
            produced += zstd.decompress_to_buffer(&packed[header..size], &mut plain)?;
            then(&plain)?;
        }
    }
    Ok(produced)
}

fn on_two_threads<T: Send>(work: impl Fn() -> io::Result<T> + Sync) -> Result<[T; 2], Box<dyn Error>> {
    let (own, other) = std::thread::scope(|scope| {
        let other = scope.spawn(&work);
        (work(), other.join())
    });
    Ok([own?, other.map_err(|_| "a thread failed")??])
}

/// That of a window query: every m/z and intensity page is decompressed. Prints the seconds and the bytes produced.
pub fn of_window(archive: &str) -> crate::Outcome {
    let is_key = |name: &str| ["index", "start", "end", "encoding"].iter().any(|key| name.ends_with(key));
    let pages = pages_of(archive, "spectra_data.parquet", |name| !is_key(name))?;
    let (next, began) = (AtomicUsize::new(0), Instant::now());
    let [own, other] = on_two_threads(|| decompress(archive, &pages, &next, |_| Ok(())))?;
    println!("{} {}", began.elapsed().as_secs_f64(), own + other);
    Ok(())
}

/// That of converting a timsTOF run: its `frames` are decompressed, and the pages of the `archive`'s points compressed
/// at this `level` of zstd. Prints the seconds and the bytes of the frames.
pub fn of_conversion(frames: &str, archive: &str, level: i32) -> crate::Outcome {
    let (mut file, mut blocks, mut length) = (File::open(frames)?, Vec::new(), [0; 4]);
    while file.read_exact(&mut length).is_ok() {
        let size = u32::from_le_bytes(length).max(4);
        blocks.push((file.seek(SeekFrom::Current(i64::from(size) - 4))? - u64::from(size), size as usize));
    }
    let (next, began) = (AtomicUsize::new(0), Instant::now());
    let [own, other] = on_two_threads(|| decompress(frames, &blocks, &next, |_| Ok(())))?;
    let reading = began.elapsed();

    let (pages, next) = (pages_of(archive, "spectra_peaks.parquet", |_| true)?, AtomicUsize::new(0));
    let writing = on_two_threads(|| {
        let (mut zstd, mut packed) = (zstd::bulk::Compressor::new(level)?, Vec::with_capacity(17 << 20));
        let mut taken = Duration::ZERO;
        decompress(archive, &pages, &next, |page| {
            let began = Instant::now();
            zstd.compress_to_buffer(page, &mut packed)?;
            taken += began.elapsed();
            Ok(())
        })?;
        Ok(taken)
    })?;
    println!("{} {}", (reading + (writing[0] + writing[1]) / 2).as_secs_f64(), own + other);
    Ok(())
}
