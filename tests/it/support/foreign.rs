//! Archives with the habits of other writers: packed metadata, the point layout, spacing models,
//! an end of 0 on one-point chunks, and any Parquet settings. Rows are given as JSON.

use std::io::{Cursor, Read, Write};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::arrow::json::ReaderBuilder;
use datafusion_mzpeak::codec::array::Precision;
use datafusion_mzpeak::codec::fill::NullFiller;
use datafusion_mzpeak::codec::numpress::Numpress;
use datafusion_mzpeak::codec::{chunk, delta};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, Encoding};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterVersion};
use serde_json::{Value, json};
use zip::CompressionMethod;

use super::spectra::Random;

pub type Members = Vec<(String, Vec<u8>)>;

pub const CHUNK: &str = "spectrum_index UInt64; mz_chunk_start Float64; mz_chunk_end Float64; mz_chunk_values LargeList(Float64); \
    chunk_encoding Utf8; intensity List(Float32, field: 'element'); mz_numpress_linear_bytes List(UInt8)";
pub const POINT: &str = "spectrum_index UInt64; mz Float64; intensity Float32";
const SPECTRUM: &str = "index UInt64; time Float64; MS_1000511_ms_level UInt8; MS_1000525_spectrum_representation Utf8; mz_delta_model List(Float64)";

/// A struct from `name type; name type`.
pub fn structure(columns: &str) -> DataType {
    let field = |column: &str| {
        column.trim().split_once(' ').map(|(name, ty)| Field::new(name, ty.parse().unwrap(), true)).unwrap()
    };
    DataType::Struct(columns.split(';').map(field).collect())
}

pub fn parquet(
    columns: &[(&str, DataType)],
    rows: &[Value],
    properties: WriterProperties,
    footer: Option<(&str, Value)>,
) -> Vec<u8> {
    let schema =
        Arc::new(Schema::new(columns.iter().map(|(name, ty)| Field::new(*name, ty.clone(), true)).collect::<Vec<_>>()));
    let mut writer = ArrowWriter::try_new(Vec::new(), Arc::clone(&schema), Some(properties)).unwrap();
    let mut decoder = ReaderBuilder::new(schema).build_decoder().unwrap();
    decoder.serialize(rows).unwrap();
    decoder.flush().unwrap().iter().for_each(|batch| writer.write(batch).unwrap());
    footer
        .into_iter()
        .for_each(|(key, value)| writer.append_key_value_metadata(KeyValue::new(key.to_owned(), value.to_string())));
    writer.into_inner().unwrap()
}

pub fn signal(
    root: &str,
    columns: &str,
    rows: &[Value],
    properties: WriterProperties,
    entries: Option<Value>,
) -> Vec<u8> {
    let rows: Vec<Value> = rows.iter().map(|row| json!({ root: row })).collect();
    parquet(
        &[(root, structure(columns))],
        &rows,
        properties,
        entries.map(|entries| ("spectrum_array_index", json!({ "entries": entries }))),
    )
}

/// The members with an index that lists them, given as name, entity, kind and bytes.
pub fn indexed(members: Vec<(&str, &str, &str, Vec<u8>)>) -> Members {
    let files: Vec<Value> = members
        .iter()
        .map(|(name, entity, kind, _)| json!({ "name": name, "entity_type": entity, "data_kind": kind }))
        .collect();
    let index = ("mzpeak_index.json".to_owned(), json!({ "files": files, "metadata": {} }).to_string().into_bytes());
    members.into_iter().map(|(name, _, _, bytes)| (name.to_owned(), bytes)).chain([index]).collect()
}

pub fn zip(members: &Members, method: CompressionMethod) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(name, zip::write::SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn stored(members: &Members) -> Vec<u8> {
    zip(members, CompressionMethod::Stored)
}

pub fn unzip(bytes: &[u8]) -> Members {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let member = |at| {
        let (mut file, mut content) = (zip.by_index(at).unwrap(), Vec::new());
        file.read_to_end(&mut content).unwrap();
        (file.name().unwrap().into_owned(), content)
    };
    (0..zip::ZipArchive::new(Cursor::new(bytes)).unwrap().len()).map(member).collect()
}

/// An archive of nothing but these chunks.
pub fn of_chunks(columns: &str, rows: &[Value]) -> Vec<u8> {
    stored(&indexed(vec![(
        "data.parquet",
        "spectrum",
        "data arrays",
        signal("chunk", columns, rows, WriterProperties::default(), None),
    )]))
}

/// Small pages and row groups, with every other setting drawn at random.
pub fn any_properties(random: &mut Random, rows_in_page: usize) -> WriterProperties {
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::ZSTD(Default::default()),
        Compression::GZIP(Default::default()),
    ];
    let statistics =
        [EnabledStatistics::Page, EnabledStatistics::Page, EnabledStatistics::Chunk, EnabledStatistics::None]
            [random.below(4)];
    let mut builder = WriterProperties::builder()
        .set_compression(codecs[random.below(4)])
        .set_writer_version([WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][random.below(2)])
        .set_statistics_enabled(statistics)
        .set_offset_index_disabled(statistics != EnabledStatistics::Page && random.below(2) == 0)
        .set_dictionary_enabled(random.below(2) == 0)
        .set_dictionary_page_size_limit(256 << random.below(8))
        .set_write_batch_size(1 + random.below(rows_in_page))
        .set_data_page_row_count_limit(1 + random.below(rows_in_page))
        .set_max_row_group_row_count(Some(rows_in_page * (2 + random.below(10))));
    for path in ["chunk.mz_chunk_values.list.item", "chunk.intensity.list.element", "point.mz", "point.intensity"] {
        let encoding = [Encoding::PLAIN, Encoding::BYTE_STREAM_SPLIT][random.below(2)];
        builder = builder.set_column_encoding(path.split('.').map(str::to_owned).collect::<Vec<_>>().into(), encoding);
    }
    builder.build()
}

/// A generated run, with the points that it holds.
pub struct Generated {
    pub members: Members,
    /// Spectrum, m/z and intensity.
    pub points: Vec<(u64, f64, f64)>,
}

/// Peaks with marked flanks, some of one point, and centroids with none.
fn marked_spectrum(random: &mut Random, step: f64, is_profile: bool) -> Vec<f64> {
    let (mut mz, mut position) = (Vec::new(), random.between(100.0, 300.0));
    for _ in 0..random.below(14) {
        position += 4.0 * step + random.between(0.0, 70.0);
        mz.extend(is_profile.then_some(f64::NAN));
        for _ in 0..if is_profile { 1 + random.below(5) * random.below(6) } else { 1 } {
            // Multiples of 2^-16 add up exactly.
            position = ((position + step * random.between(0.8, 1.2)) * 65536.0).round() / 65536.0;
            mz.push(position);
        }
        mz.extend(is_profile.then_some(f64::NAN));
    }
    mz
}

pub fn generate(random: &mut Random, is_chunked: bool, spectra: u64, properties: WriterProperties) -> Generated {
    let (mut rows, mut described, mut points) = (Vec::new(), Vec::new(), Vec::new());
    // Indexes have gaps.
    for index in (0..spectra).map(|at| at + at / 5) {
        let (is_profile, step) = (index % 3 != 2, [0.001, 0.09, 2.0][random.below(3)]);
        let mz = marked_spectrum(random, step, is_profile);
        let representation = if is_profile { "MS:1000128" } else { "MS:1000127" };
        described.push(json!({ "spectrum": { "index": index, "time": (index ^ 3) as f64 / 4.0, "MS_1000511_ms_level": 1 + index % 2,
            "MS_1000525_spectrum_representation": representation, "mz_delta_model": is_profile.then_some([step]) } }));
        let mut cuts = Vec::new();
        chunk::split(&mz, if is_chunked { 30.0 } else { 1e9 }, &mut cuts).unwrap();
        // The specification's splitter may leave the last flank in a chunk of its own.
        if let Some(lone) = cuts.pop_if(|cut| cut.len() == 1 && mz[cut.start].is_nan()) {
            cuts.last_mut().unwrap().end = lone.end;
        }
        if is_chunked && !is_profile {
            cuts = (0..mz.len()).map(|at| at..at + 1).collect();
        }
        if is_chunked && random.below(6) == 0 {
            cuts.reverse();
        }
        for cut in cuts {
            let marked = &mz[cut];
            let intensity: Vec<Option<f64>> =
                marked.iter().map(|mz| (!mz.is_nan()).then(|| (1 + random.below(1000)) as f64)).collect();
            let mut filled = marked.to_vec();
            assert!(NullFiller::default().fill(&mut filled, &[step]));
            let real: Vec<f64> = marked.iter().copied().filter(|mz| !mz.is_nan()).collect();
            let (mut values, mut bytes) = (Vec::new(), Vec::new());
            let encoding = if is_chunked && random.below(4) == 0 {
                Numpress::Linear.encode(&std::mem::take(&mut filled), &mut bytes).unwrap();
                Numpress::Linear.decode(&bytes, &mut filled).unwrap();
                "MS:1002312"
            } else {
                delta::encode(marked, Precision::Double, &mut values);
                if is_profile { "MS:1003089" } else { "MS:1000576" }
            };
            if is_chunked {
                let end = if marked.len() == 1 { 0.0 } else { real[real.len() - 1] };
                rows.push(json!({ "spectrum_index": index, "mz_chunk_start": real[0], "mz_chunk_end": end, "mz_chunk_values": bytes.is_empty().then_some(values),
                    "chunk_encoding": encoding, "intensity": intensity, "mz_numpress_linear_bytes": (!bytes.is_empty()).then_some(bytes) }));
            } else {
                rows.extend(
                    marked
                        .iter()
                        .zip(&intensity)
                        .map(|(mz, intensity)| json!({ "spectrum_index": index, "mz": mz, "intensity": intensity })),
                );
            }
            points.extend(filled.iter().zip(intensity).map(|(&mz, intensity)| (index, mz, intensity.unwrap_or(0.0))));
        }
    }
    let data = if is_chunked {
        signal("chunk", CHUNK, &rows, properties, None)
    } else {
        signal("point", POINT, &rows, properties, None)
    };
    let metadata = parquet(&[("spectrum", structure(SPECTRUM))], &described, WriterProperties::default(), None);
    Generated {
        members: indexed(vec![
            ("data.parquet", "spectrum", "data arrays", data),
            ("metadata.parquet", "spectrum", "metadata", metadata),
        ]),
        points,
    }
}
