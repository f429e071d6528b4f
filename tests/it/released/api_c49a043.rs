//! A program that names every public item of release c49a043. Structs are built field by field and
//! enums are matched without a wildcard wherever that release allowed it.

use std::borrow::Cow;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use datafusion_mzpeak::codec::array::{ArrayDecoder, Precision, ValueType};
use datafusion_mzpeak::codec::chunk::{self, ChunkEncoding};
use datafusion_mzpeak::codec::compact::CompactFormat;
use datafusion_mzpeak::codec::compress::Compressor;
use datafusion_mzpeak::codec::fill::{NullFiller, polynomial, whole_runs};
use datafusion_mzpeak::codec::grid::Grid;
use datafusion_mzpeak::codec::numpress::{Numpress, linear, pic, safe, slof};
use datafusion_mzpeak::codec::{self, CodecError, delta, dictionary, shuffle};
use datafusion_mzpeak::datafusion::error::DataFusionError;
use datafusion_mzpeak::datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_mzpeak::sheet::{decode_text, read_targets, register_table_file, targets_from_batches};
use datafusion_mzpeak::write::{
    ArchiveSummary, ArchiveWriter, Conversion, DataArray, Destination, IndexSummary, IntensityEncoding,
    IsolationWindow, MzEncoding, Param, ParamValue, Precursor, Progress, Record, Scan, ScanWindow, SelectedIon,
    WriteOptions, build_indexes, convert,
};
use datafusion_mzpeak::xic::{Target, Tolerance, XicOptions, xic};
use datafusion_mzpeak::{
    Error, Location, MzPeakOptions, MzPeakTable, Result, Sources, StorageOptions, Table, check, function_reference,
    functions, has_opened_archives, opened_locations, register, register_sources, register_sources_lazily,
    set_storage_options, silence_handled_panics,
};

use crate::support::{Folder, line, sample};

const VALUES: [f64; 3] = [100.0, 101.0, 103.0];

/// What a function appends to an empty vector.
fn out<T>(write: impl FnOnce(&mut Vec<T>) -> codec::Result) -> Vec<T> {
    let mut values = Vec::new();
    write(&mut values).unwrap();
    values
}

#[test]
fn arrays() {
    for ty in [ValueType::Float64, ValueType::Float32, ValueType::Int64, ValueType::Int32] {
        let (width, is_integer): (usize, bool) = match ty {
            ValueType::Float64 => (8, false),
            ValueType::Float32 => (4, false),
            ValueType::Int64 => (8, true),
            ValueType::Int32 => (4, true),
        };
        assert_eq!((ty.width(), ty.is_integer()), (width, is_integer));
        assert_eq!([ValueType::parse(ty.name()).unwrap(), ValueType::parse(ty.accession()).unwrap()], [ty; 2]);
        let bytes = out(|bytes| ty.write_float(7.0, bytes));
        assert_eq!(out(|bytes| ty.write_integer(7, bytes)), bytes);
        assert_eq!(out(|values| ty.read_floats(&bytes, values)), [7.0]);
        assert_eq!(ArrayDecoder::new(64).decode(&bytes, "MS:1000576", ty).unwrap(), bytes);
    }
    assert_eq!(out(|values| ValueType::Int32.read_integers(&[7, 0, 0, 0], values)), [7_i64]);
    let mut tenth = [0.1];
    ValueType::Float32.narrow(&mut tenth);
    for precision in [Precision::Single, Precision::Double] {
        let expected = match precision {
            Precision::Single => tenth[0],
            Precision::Double => 0.1,
        };
        assert_eq!(precision.round(0.1), expected);
    }
}

#[test]
fn byte_codecs() {
    let bytes = [1, 2, 3, 4, 1, 2, 3, 4];
    for compressor in [Compressor::Zlib, Compressor::Zstd] {
        let (Compressor::Zlib | Compressor::Zstd) = compressor;
        let payload = out(|payload| compressor.compress(&bytes, payload));
        assert_eq!(out(|plain| compressor.decompress(&payload, 64, plain)), bytes);
    }
    let shuffled = out(|shuffled| shuffle::encode(&bytes, 4, shuffled));
    assert_eq!(out(|plain| shuffle::decode(&shuffled, 4, plain)), bytes);
    let payload = out(|payload| dictionary::encode(&bytes, 4, true, payload));
    assert_eq!(out(|plain| dictionary::decode(&payload, 4, true, Some(2), 64, plain)), bytes);
    let fault: CodecError = shuffle::decode(&bytes[..3], 4, &mut Vec::new()).unwrap_err();
    assert!(matches!(Error::from(fault), Error::Codec(_)));
}

#[test]
fn numpress() {
    for scheme in [Numpress::Linear, Numpress::Pic, Numpress::Slof] {
        let payload = out(|payload| match scheme {
            Numpress::Linear => linear::encode(&VALUES, linear::fixed_point(&VALUES)?, payload),
            Numpress::Pic => pic::encode(&VALUES, payload),
            Numpress::Slof => slof::encode(&VALUES, slof::fixed_point(&VALUES)?, payload),
        });
        let decoded = out(|values| match scheme.name() {
            "linear" => linear::decode(&payload, values),
            "pic" => pic::decode(&payload, values),
            _ => slof::decode(&payload, values),
        });
        assert_eq!(decoded.iter().map(|value| value.round()).collect::<Vec<_>>(), VALUES);
        assert_eq!(out(|payload| scheme.encode(&VALUES, payload)), payload);
        assert_eq!(out(|values| scheme.decode(&payload, values)), decoded);
        assert_eq!(out(|values| scheme.decode_within(&payload, 64, values)), decoded);
        assert_eq!(Numpress::from_accession(scheme.accession()), Some(scheme));
    }
    assert_eq!(linear::fixed_point_for_accuracy(&VALUES, 0.5).unwrap(), 1.0);
    assert_eq!(out(|values| safe::decode(&out(|payload| safe::encode(&VALUES, payload)), values)), VALUES);
}

#[test]
fn chunks() {
    for encoding in [ChunkEncoding::Basic, ChunkEncoding::Delta, ChunkEncoding::NumpressLinear, ChunkEncoding::Grid] {
        assert_eq!(ChunkEncoding::from_accession(encoding.accession()), Some(encoding));
    }
    let (mut deltas, mut decoded) = (Vec::new(), Vec::new());
    delta::encode(&VALUES, Precision::Double, &mut deltas);
    delta::decode(100.0, &deltas, Precision::Double, &mut decoded);
    assert_eq!(decoded, VALUES);
    assert_eq!(
        out(|values| chunk::decode(ChunkEncoding::Delta, 100.0, &deltas, &[], Precision::Double, values)),
        VALUES
    );
    assert_eq!(out(|cuts| chunk::split(&VALUES, 50.0, cuts)), [Range { start: 0, end: 3 }]);
    let mut marked = [f64::NAN, 100.0, f64::NAN];
    assert_eq!(whole_runs(&marked, 1..2), 0..3);
    assert!(NullFiller::default().fill(&mut marked, &[0.5]));
    assert_eq!((marked, polynomial(&[1.0, 2.0], 3.0)), ([99.5, 100.0, 100.5], 7.0));
    let grid = Grid::new("MS:1003824", &[100.0, 1.0]).unwrap();
    assert_eq!((grid.value(3.0), out(|values| grid.decode(&[0.0, 1.0, 2.0], true, values))), (103.0, VALUES.to_vec()));
    let (format, mut text) = (CompactFormat::new(30.0, 0, 0, 10, 100).unwrap(), String::new());
    format.encode(&mut [(31.0, 1020.0)], 40.0, &mut text).unwrap();
    assert_eq!(out(|mz| format.decode(&text, mz, &mut Vec::new())), [31.0]);
}

fn record() -> Record {
    let values =
        [ParamValue::Integer(1), ParamValue::Float(0.5), ParamValue::String("a".into()), ParamValue::Boolean(true)];
    let parameters = values.map(|value| {
        let (ParamValue::Integer(_) | ParamValue::Float(_) | ParamValue::String(_) | ParamValue::Boolean(_)) = value;
        Param { accession: None, name: "note".into(), value: Some(value), unit: None }
    });
    let window = IsolationWindow {
        isolation_window_target_mz: Some(400.0),
        isolation_window_lower_offset: Some(1.0),
        isolation_window_upper_offset: Some(2.0),
        parameters: Vec::new(),
    };
    let scan = Scan {
        scan_start_time: Some(1.5),
        ion_injection_time: Some(20.0),
        instrument_configuration_id: Some(0_u32),
        spectrum_reference: None,
        scan_windows: vec![ScanWindow {
            scan_window_lower_limit: Some(50.0),
            scan_window_upper_limit: Some(500.0),
            parameters: Vec::new(),
        }],
        parameters: Vec::new(),
    };
    let ion = SelectedIon {
        selected_ion_mz: Some(400.5),
        charge_state: Some(2_i32),
        intensity: None,
        parameters: Vec::new(),
    };
    let precursor = Precursor {
        spectrum_id: None,
        isolation_window: window.clone(),
        selected_ions: vec![ion],
        activation: vec![Param::term("MS:1000133", "collision-induced dissociation", None)],
    };
    let DataArray { accession, name, unit, ty, values } =
        DataArray::new("MS:1000517", "noise array", None, vec![1.0; 3]);
    Record {
        id: "scan=1".into(),
        time: Some(1.5),
        ms_level: Some(2_u8),
        polarity: Some(1_i8),
        is_centroid: Some(true),
        data_processing_id: None,
        parameters: parameters.into(),
        scans: vec![scan],
        precursors: vec![precursor],
        products: vec![window],
        arrays: vec![
            DataArray::mz(VALUES.into()),
            DataArray::intensity(vec![1.0, 2.0, 4.0]),
            DataArray { accession, name, unit, ty, values },
        ],
    }
}

#[tokio::test]
async fn writing() -> Result {
    let (ctx, folder, progress) = (SessionContext::new(), Folder::new(), Progress::default());
    let mut options = WriteOptions::default();
    (options.chunk_width, options.strip_zeros, options.page_bytes, options.row_group_bytes) =
        (25.0, false, 4096, 1 << 20);
    let mut writer = ArchiveWriter::new(options.clone(), folder.root())?;
    writer.describe(serde_json::Map::new());
    writer.write_spectrum(record())?;
    let arrays = vec![DataArray::time(vec![1.5]), DataArray::intensity(vec![7.0])];
    writer.write_chromatogram(Record { arrays, ..Record::default() })?;
    let first = Location::parse(&folder.path("first.mzpeak"))?;
    let destination = Destination::create(&ctx, &first, false).await?;
    let ArchiveSummary { spectra, chromatograms, points, sorted, stripped_zeros, .. } =
        writer.finish(destination.file()?)?;
    assert_eq!([spectra, chromatograms, points, sorted, stripped_zeros], [1, 1, 4, 0, 0]);
    destination.file()?.flush()?;
    assert_eq!(destination.location(), &first);
    let size: u64 = destination.publish().await?;

    let second = Location::parse(&folder.path("second.mzpeak"))?;
    let mz = [MzEncoding::Numpress, MzEncoding::Basic, MzEncoding::Delta];
    for encodings in mz.into_iter().zip([IntensityEncoding::Slof, IntensityEncoding::Pic, IntensityEncoding::Plain]) {
        (options.mz, options.intensity) = encodings;
        let Conversion { summary, input_bytes, output_bytes, .. } =
            convert(&ctx, &first, &second, &options, true, &progress).await?;
        assert!(input_bytes == size && output_bytes > 0);
        assert!(summary.mz_error + summary.intensity_error + summary.relative_intensity_error < 0.01);
    }

    let sources = Sources::new([second.to_string()])?;
    let mut indexes = Vec::new();
    build_indexes(&ctx, &sources, &progress, |index| indexes.push(index)).await?;
    let [IndexSummary { location, points: 3, bytes: 1.., archive_bytes: 1.., .. }] = &indexes[..] else {
        panic!("{indexes:?}")
    };
    assert_eq!(location.file_name(), "second.mzpeak.mzindex");
    let mut reports = Vec::new();
    check(&ctx, &sources, &progress, |source: &Location, faults: Vec<Error>| {
        reports.push((source.clone(), faults.len()))
    })
    .await?;
    assert_eq!(reports, [(second, 0)]);
    assert!(progress.get().contains("second.mzpeak"));
    Ok(())
}

#[tokio::test]
async fn sessions_and_tables() -> Result {
    let _: fn() = silence_handled_panics;
    let mut options = MzPeakOptions::default();
    (options.pruning, options.use_index, options.window_join) = (true, false, true);
    (options.page_reader, options.skip_bad_sources, options.max_decoded_bytes) = (true, false, 1_usize << 20);
    (options.max_compact_steps, options.cache_bytes, options.concurrent_runs) = (9_u64, 1_usize << 20, 2_usize);
    (options.max_retries, options.stall_timeout_ms) = (1_usize, 500_u64);
    let ctx = SessionContext::new_with_config(SessionConfig::new().with_option_extension(options));
    register(&ctx)?;
    assert!(!MzPeakOptions::of(ctx.copied_config().options()).use_index);
    let mut storage = StorageOptions::default();
    storage.set("region", "eu-west-1")?;
    set_storage_options(&ctx, &storage)?;
    let sources = Sources::new([sample()])?.with_storage_options(storage);
    register_sources_lazily(&ctx, sources.clone())?;
    assert!(!has_opened_archives(&ctx));
    register_sources(&ctx, [sample()]).await?;
    assert_eq!(opened_locations(&ctx), [Location::parse(&sample())?]);
    ctx.register_table("mine", Arc::new(MzPeakTable::open(&ctx, sources, Table::POINTS).await?))?;
    assert_eq!(line(&ctx, "SELECT count(*) FROM mine").await, "4412");
    assert!(Table::ALL.iter().all(|table| table.name().parse::<Table>().is_ok_and(|parsed| parsed == *table)));
    assert!(functions().iter().all(|function| function_reference().contains(function.name())));
    Ok(())
}

#[tokio::test]
async fn targets_and_traces() -> Result {
    let (ctx, folder) = (SessionContext::new(), Folder::new());
    register_sources(&ctx, [sample()]).await?;
    let text: Cow<str> = decode_text(b"name,mz\nYLYEIAR,464.2504\n");
    let file = folder.write("targets.csv", &*text);
    register_table_file(&ctx, "t", &file).await?;
    let mut target = Target::new("YLYEIAR", 464.2504);
    assert_eq!(read_targets(&ctx, &file).await?, [target.clone()]);
    assert_eq!(targets_from_batches(&ctx.table("t").await?.collect().await?)?, [target.clone()]);
    (target.name, target.mz) = ("renamed".into(), 464.25);
    (target.tolerance, target.time_from, target.time_to) = (Some(Tolerance::Da(0.01)), Some(0.0), None);
    let mut options = XicOptions::default();
    let (Tolerance::Ppm(size) | Tolerance::Da(size)) = options.tolerance;
    assert_eq!(size, 10.0);
    (options.time_from, options.time_to, options.ms_level, options.peaks) = (None, Some(99.0), 1_i64, false);
    let traces = xic(&ctx, &[target], &options).await?;
    let names: Vec<String> = traces.schema().fields().iter().map(|field| field.name().clone()).collect();
    assert_eq!(names, ["run", "name", "mz", "spectrum_index", "time", "intensity"]);
    assert_eq!(traces.count().await?.to_string(), line(&ctx, "SELECT count(*) FROM spectra WHERE ms_level = 1").await);
    Ok(())
}

#[test]
fn locations_and_errors() -> Result {
    let location = Location::parse("s3://lab/study")?.join("a.mzpeak");
    let path: Option<PathBuf> = location.local_path();
    assert_eq!((path, location.has_secret(), &*location.canonical()), (None, false, "s3://lab/study/a.mzpeak"));
    let texts: [fn(String) -> Error; 4] = [Error::Content, Error::NotFound, Error::Store, Error::Usage];
    assert!(texts.iter().all(|error| error("why".into()).to_string() == "why"));
    let placed = Error::At { place: "here".into(), cause: Box::new(Error::Changed) };
    assert!(matches!(Error::from(DataFusionError::from(placed)).cause(), Error::Changed));
    assert!(matches!(Error::from(DataFusionError::Plan("why".into())), Error::Engine(_)));
    Ok(())
}

/// A program may hand any of these to another thread.
#[test]
fn futures_can_be_sent() {
    fn size_if_sent(future: impl Future + Send) -> usize {
        size_of_val(&future)
    }
    let ctx = SessionContext::new();
    let location = Location::parse("run.mzpeak").unwrap();
    let sources = Sources::new(["run.mzpeak"]).unwrap();
    let progress = Progress::default();
    let sizes = [
        size_if_sent(convert(&ctx, &location, &location, &WriteOptions::default(), true, &progress)),
        size_if_sent(build_indexes(&ctx, &sources, &progress, drop)),
        size_if_sent(read_targets(&ctx, "list.csv")),
        size_if_sent(xic(&ctx, &[], &XicOptions::default())),
    ];
    assert!(sizes.iter().all(|&size| size < 1 << 20), "{sizes:?}");
}
