//! The floor of a window query: reading and decompressing every m/z and intensity page into
//! reused buffers on two threads, and nothing else.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use parquet::file::metadata::{PageIndexPolicy, ParquetMetaDataReader};

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

/// Prints the seconds taken and the bytes produced.
pub fn run(archive: &str) -> crate::Outcome {
    let mut zip = zip::ZipArchive::new(File::open(archive)?)?;
    let member = zip.by_name("spectra_data.parquet")?;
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
        let is_key = |name: &str| ["index", "start", "end", "encoding"].iter().any(|key| name.ends_with(key));
        for (_, offsets) in
            group.columns().iter().zip(offsets).filter(|(column, _)| !is_key(&column.column_path().string()))
        {
            pages.extend(
                offsets
                    .page_locations()
                    .iter()
                    .map(|page| (start + page.offset as u64, page.compressed_page_size as usize)),
            );
        }
    }
    let (next, began) = (AtomicUsize::new(0), Instant::now());
    let work = || -> std::io::Result<usize> {
        let (mut file, mut zstd, mut produced) = (File::open(archive)?, zstd::bulk::Decompressor::new()?, 0);
        let (mut packed, mut plain) = (vec![0; 16 << 20], Vec::with_capacity(16 << 20));
        while let Some(&(offset, size)) = pages.get(next.fetch_add(1, Ordering::Relaxed)) {
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(&mut packed[..size])?;
            let header = packed.windows(4).position(|bytes| bytes == ZSTD_MAGIC).unwrap_or(0);
            produced += zstd.decompress_to_buffer(&packed[header..size], &mut plain)?;
        }
        Ok(produced)
    };
    let (own, other) = std::thread::scope(|scope| {
        let other = scope.spawn(work);
        (work(), other.join())
    });
    println!("{} {}", began.elapsed().as_secs_f64(), own? + other.map_err(|_| "a thread failed")??);
    Ok(())
}
