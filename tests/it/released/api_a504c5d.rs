//! A program that names every public item that release a504c5d added to those of `api_c49a043.rs`. Enums are matched
//! without a wildcard wherever that release allowed it.

use std::borrow::Cow;

use datafusion_mzpeak::datafusion::dataframe::DataFrame;
use datafusion_mzpeak::datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_mzpeak::sheet::{
    ListOptions, TimeUnit, read_targets_with, register_table_file, targets_from_batches_with,
};
use datafusion_mzpeak::spectra::{QuerySpectrum, Score, SearchOptions, Tolerance, massql, read_spectra, search};
use datafusion_mzpeak::write::{Progress, StudyIndexSummary, build_study_index, export_spectra};
use datafusion_mzpeak::xic::{Integration, Polarity, Target, XicOptions, quantify, quantify_wide};
use datafusion_mzpeak::{Error, Location, MzPeakOptions, Result, prepare_sql, register, register_sources};

use crate::support::{Folder, cells, line, sample};

/// The columns are among those of `frame`, in this order and before any other.
#[track_caller]
fn assert_begins_with(frame: &DataFrame, columns: &str) {
    let names = frame.schema().fields().iter().map(|field| field.name().as_str());
    assert_eq!(names.take(columns.split(',').count()).collect::<Vec<_>>().join(","), columns);
}

async fn over_sample() -> Result<SessionContext> {
    let ctx = SessionContext::new();
    register_sources(&ctx, [sample()]).await?;
    Ok(ctx)
}

#[tokio::test]
async fn options_and_sql() -> Result {
    let mut options = MzPeakOptions::default();
    (options.intensity_pruning, options.reduce, options.by_spectrum) = (false, true, false);
    let ctx = SessionContext::new_with_config(SessionConfig::new().with_option_extension(options));
    register(&ctx)?;
    assert!(!MzPeakOptions::of(ctx.copied_config().options()).by_spectrum);
    let sql: Cow<str> = prepare_sql("SELECT 1 = 2 OR 2 = 2")?;
    assert_eq!(line(&ctx, &sql).await, "true");
    Ok(())
}

#[tokio::test]
async fn target_lists() -> Result {
    let (ctx, folder) = (over_sample().await?, Folder::new());
    let file = folder.write("list.csv", "name,Composition,rt\ncaffeine,C8H10N4O2,90\n");
    let mut options = ListOptions::default();
    options.adduct = Some("[M+H]+".to_owned());
    options.columns = vec![("formula".to_owned(), "Composition".to_owned())];
    options.time_unit = Some(TimeUnit::Seconds);
    let targets: Vec<Target> = read_targets_with(&ctx, &file, &options).await?;
    register_table_file(&ctx, "t", &file).await?;
    assert_eq!(targets_from_batches_with(&ctx.table("t").await?.collect().await?, &options)?, targets);
    let [Target { expected_time, polarity, product_mz: None, mobility_from: None, mobility_to: None, .. }] =
        targets[..]
    else {
        panic!("{targets:?}")
    };
    assert_eq!((expected_time, polarity), (Some(1.5_f64), Some(Polarity::Positive)));
    let unit: Result<TimeUnit, Error> = "min".parse();
    assert_eq!(unit?, TimeUnit::Minutes);
    Ok(())
}

#[tokio::test]
async fn peak_areas() -> Result {
    let ctx = over_sample().await?;
    let polarity: Result<Polarity, Error> = "pos".parse();
    let polarity @ (Polarity::Positive | Polarity::Negative) = polarity?;
    let mut target = Target::new("YLYEIAR", 464.2504);
    target.expected_time = Some(3.0);
    let mut options = XicOptions::default();
    (options.polarity, options.condition, options.time_window) = (Some(polarity), Some("time > 1".into()), Some(1.0));
    let targets = [target];
    assert_eq!(Integration::default(), Integration::Peak);
    for integration in [Integration::Peak, Integration::Range] {
        let peaks = quantify(&ctx, &targets, &options, integration).await?;
        assert_begins_with(
            &peaks,
            "run,name,mz,channel,apex_time,height,area,start_time,end_time,fwhm,scans,ppm_error",
        );
        assert_eq!(cells(&peaks.select_columns(&["apex_time", "height"])?.collect().await?), [["3.0", "3504158.0"]]);
        let wide = quantify_wide(&ctx, &targets, &options, integration, "height").await?;
        assert_begins_with(&wide, "name,mz,channel,simulated");
    }
    Ok(())
}

#[tokio::test]
async fn spectra_are_found_exported_and_searched_for() -> Result {
    let (ctx, folder) = (over_sample().await?, Folder::new());
    let hits: DataFrame = massql(&ctx, "QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076:TOLERANCEPPM=20")?;
    assert_begins_with(&hits, "run,spectrum_index,scan,precmz,ms1scan,rt,charge,i,i_norm,mslevel,i_norm_ms1");
    let file = folder.path("hits.mgf");
    let written: u64 = export_spectra(&ctx, hits, &Location::parse(&file)?, false).await?;
    let mut spectra: Vec<QuerySpectrum> = read_spectra(&ctx, &file).await?;
    assert_eq!((written, spectra.len()), (17, 17));

    let QuerySpectrum { name, precursor_mz, peaks, .. } = spectra.remove(0);
    let (name, precursor_mz, peaks): (String, Option<f64>, Vec<(f64, f64)>) = (name, precursor_mz, peaks);
    let spectra = [QuerySpectrum::new(name, precursor_mz, peaks)];
    let mut options = SearchOptions::default();
    (options.tolerance, options.precursor_ppm, options.intensity_power) = (Tolerance::Da(0.02), Some(10.0), 0.5);
    (options.min_score, options.min_peaks, options.top) = (0.7, 4_usize, Some(2_usize));
    for score in [Score::Cosine, Score::ModifiedCosine, Score::Entropy] {
        options.score = score;
        let matches = search(&ctx, &spectra, &options)?;
        assert_begins_with(&matches, "query,run,spectrum_index,scan_number,time,precursor_mz,score,matched_peaks");
        assert_eq!(matches.count().await?, 2);
    }
    Ok(())
}

#[tokio::test]
async fn study_indexes() -> Result {
    let (ctx, folder) = (over_sample().await?, Folder::new());
    let size = std::fs::copy(sample(), folder.path("a.mzpeak"))?;
    let study = Location::parse(&folder.path(""))?;
    let StudyIndexSummary { location, runs, sorted_runs, segments, points, bytes, archive_bytes, .. } =
        build_study_index(&ctx, &study, false, &Progress::default()).await?;
    assert_eq!(location.file_name(), "_mzindex");
    assert_eq!(([runs, sorted_runs, segments], [points, archive_bytes]), ([1_usize; 3], [4412_u64, size]));
    assert!(bytes > 0_u64);
    Ok(())
}

/// A program may hand any of these to another thread.
#[test]
fn futures_can_be_sent() {
    fn size_if_sent(future: impl Future + Send) -> usize {
        size_of_val(&future)
    }
    let (ctx, options) = (SessionContext::new(), XicOptions::default());
    let location = Location::parse("study").unwrap();
    let sizes = [
        size_if_sent(read_targets_with(&ctx, "list.csv", &ListOptions::default())),
        size_if_sent(read_spectra(&ctx, "library.msp")),
        size_if_sent(quantify(&ctx, &[], &options, Integration::Peak)),
        size_if_sent(quantify_wide(&ctx, &[], &options, Integration::Peak, "area")),
        size_if_sent(export_spectra(&ctx, ctx.read_empty().unwrap(), &location, false)),
        size_if_sent(build_study_index(&ctx, &location, false, &Progress::default())),
    ];
    assert!(sizes.iter().all(|&size| size < 1 << 20), "{sizes:?}");
}
