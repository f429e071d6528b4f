//! The shards of a study index give the hits that the archives give, and open none of them.

use datafusion_mzpeak::spectra::{QuerySpectrum, Score, SearchOptions, Tolerance, search};
use datafusion_mzpeak::write::{Record, StudyIndexOptions, build_study_index_with};
use rstest::rstest;

use super::damage::{Harm, PAGES, REMOVED};
use super::*;
use crate::support::acquisitions::{fragments, survey, write_run};
use crate::support::servers::S3;
use crate::support::spectra::Random;

const COMPOUNDS: usize = 40;

/// A new measurement of a simulated compound, or of an analogue that is 14 heavier. Compounds share fragments, some
/// peaks have a close neighbour, and some spectra have a strong precursor.
fn measured(compound: usize, random: &mut Random) -> QuerySpectrum {
    let mut own = Random(compound as u64);
    let shift = if random.below(5) == 0 { 14.0 } else { 0.0 };
    let precursor = 300.0 + 7.0 * compound as f64 + shift;
    let mut peaks = Vec::new();
    for peak in 0..3 + own.below(18) {
        let mz = 50.0 + 1.0005 * own.below(240) as f64 + if peak % 2 == 0 { shift } else { 0.0 };
        let height = 10_f64.powf(own.between(2.0, 4.5) + random.between(-0.2, 0.2));
        peaks.push((mz + random.between(-0.008, 0.008), height));
        if random.below(6) == 0 {
            peaks.push((mz + random.between(-0.09, 0.09), height * random.between(0.0, 1.5)));
        }
    }
    peaks.extend((0..random.below(12)).map(|_| (random.between(50.0, 600.0), random.between(0.0, 300.0).floor())));
    if random.below(4) == 0 {
        peaks.push((precursor + random.between(-1.0, 1.0), 10_f64.powf(random.between(3.0, 6.0))));
    }
    peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut spectrum = QuerySpectrum::new(compound.to_string(), Some(precursor + random.between(-0.002, 0.002)), peaks);
    (spectrum.charge, spectrum.polarity) =
        (random.pick(&[None, Some(1), Some(2)]), random.pick(&[None, Some(1), Some(-1)]));
    spectrum
}

/// With some spectra of each kind that a search passes over or must not trip on.
fn write_simulated_run(folder: &Folder, name: &str, seed: u64, count: usize) {
    let mut random = Random(seed);
    let record = |at: usize| {
        let mut spectrum = measured(random.below(COMPOUNDS), &mut random);
        if seed.is_multiple_of(2) {
            spectrum.peaks.iter_mut().for_each(|(mz, _)| *mz = (*mz * 1e4).round() / 1e4);
        }
        let (time, precursor, charge) =
            (at as f64 / 60.0, spectrum.precursor_mz.unwrap(), spectrum.charge.unwrap_or(0));
        let record = Record { polarity: spectrum.polarity, ..fragments(time, precursor, charge, &spectrum.peaks) };
        match random.below(40) {
            0 => survey(time, &spectrum.peaks),
            1 => Record { precursors: Vec::new(), ..record },
            2 => Record { ms_level: Some(3), ..record },
            3 => fragments(time, precursor, charge, &[(100.0, 0.0)]),
            4 if seed.is_multiple_of(3) => Record { is_centroid: Some(false), ..record },
            _ => record,
        }
    };
    write_run(folder, name, &(0..count).map(record).collect::<Vec<_>>());
}

fn simulated_study(runs: u64, spectra: usize) -> Folder {
    let folder = Folder::new();
    (0..runs).for_each(|run| write_simulated_run(&folder, &format!("r{run}"), run, spectra));
    folder
}

fn random_options(random: &mut Random) -> SearchOptions {
    use Tolerance::{Da, Ppm};
    let mut options = SearchOptions::default();
    options.score = random.pick(&[Score::Cosine, Score::ModifiedCosine, Score::Entropy, Score::Entropy]);
    options.tolerance =
        random.pick(&[Da(0.02), Da(0.02), Da(0.005), Da(0.05), Da(0.3), Da(0.0), Ppm(50.0), Ppm(400.0)]);
    options.precursor_ppm = random.pick(&[None, None, None, Some(10.0), Some(50_000.0)]);
    options.max_precursor_difference = random.pick(&[None, None, None, Some(15.0)]);
    options.intensity_power = random.pick(&[0.5, 0.5, 0.5, 1.0, 0.0]);
    options.min_score = random.pick(&[0.0, 0.1, 0.3, 0.5, 0.7, 0.7, 0.9]);
    options.min_peaks = random.pick(&[0, 1, 4, 4, 8]);
    options.top = random.pick(&[None, None, Some(1), Some(30)]);
    options.remove_precursor = random.pick(&[None, None, Some(1.6), Some(60.0)]);
    options.noise = random.pick(&[0.0, 0.0, 0.01, 0.2]);
    (options.same_charge, options.same_polarity) = (random.below(4) == 0, random.below(4) == 0);
    options
}

async fn hits(ctx: &SessionContext, queries: &[QuerySpectrum], options: &SearchOptions) -> Rows {
    cells(&search(ctx, queries, options).unwrap().collect().await.unwrap())
}

async fn analysis(ctx: &SessionContext, queries: &[QuerySpectrum], options: &SearchOptions) -> Analysis {
    let explained = search(ctx, queries, options).unwrap().explain(false, true).unwrap();
    Analysis(cells(&explained.collect().await.unwrap()).concat().concat())
}

/// From the scores of all pairs, which no bound and no index has a part in.
async fn plain_hits(ctx: &SessionContext, queries: &[QuerySpectrum], options: &SearchOptions) -> Rows {
    let mut of_all_pairs = options.clone();
    (of_all_pairs.min_score, of_all_pairs.min_peaks, of_all_pairs.top) = (0.0, 0, None);
    let mut all = hits(ctx, queries, &of_all_pairs).await;
    all.retain(|row| {
        row[6].parse::<f64>().unwrap() >= options.min_score && row[7].parse::<usize>().unwrap() >= options.min_peaks
    });
    all.chunk_by(|a, b| a[8] == b[8])
        .flat_map(|own| own.iter().take(options.top.unwrap_or(usize::MAX)))
        .cloned()
        .collect()
}

/// Gives the number of hits.
async fn agree_on_random_searches(study: &str, random: &mut Random, searches: usize) -> usize {
    let pair = Pair::over(&[study]).await;
    let mut count = 0;
    for _ in 0..searches {
        // A few queries probe the postings, and many have the blocks read.
        let queries =
            Vec::from_iter((0..random.pick(&[1, 1, 2, 3, 12])).map(|_| measured(random.below(COMPOUNDS), random)));
        let options = random_options(random);
        let expected = plain_hits(&pair.plain, &queries, &options).await;
        assert!(hits(&pair.plain, &queries, &options).await == expected, "without the index: {options:?} {queries:?}");
        assert!(hits(&pair.indexed, &queries, &options).await == expected, "{options:?} {queries:?}");
        count += expected.len();
    }
    count
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn hits_are_the_same_for_every_score_tolerance_and_threshold_while_the_study_changes() {
    let (folder, mut random) = (simulated_study(4, 300), Random(11));
    let study = folder.path("");
    index(&study).await;
    let mut count = agree_on_random_searches(&study, &mut random, 40).await;
    let changes: [&dyn Fn(); 3] =
        [&|| write_simulated_run(&folder, "added", 6, 200), &|| write_simulated_run(&folder, "r1", 7, 150), &|| {
            std::fs::remove_file(folder.path("r2.mzpeak")).unwrap()
        }];
    for change in changes {
        change();
        count += agree_on_random_searches(&study, &mut random, 4).await;
        index(&study).await;
        count += agree_on_random_searches(&study, &mut random, 8).await;
    }
    assert!(count > 5000, "{count}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn little_memory_makes_many_shards_and_loads_with_the_same_hits() {
    let folder = simulated_study(8, 1000);
    succeeds(&["index", "--study", &folder.path(""), "--memory-limit", "2M"]);
    let shards = index_files(&folder, "search_spectra").len();
    assert!(shards > 1 && index_files(&folder, "search_peaks").len() > 2 * shards);
    assert!(agree_on_random_searches(&folder.path(""), &mut Random(5), 4).await > 0);
}

/// A spectrum that is like none of the simulated ones.
fn rare() -> QuerySpectrum {
    let peaks = (1..=12).map(|peak| (700.0 + 31.3 * f64::from(peak), f64::from(100 * peak * peak)));
    QuerySpectrum::new("rare", Some(455.5), peaks.collect())
}

fn study_with_one_rare_spectrum(folder: &Folder, below: &str) {
    (1..7).for_each(|run| write_simulated_run(folder, &format!("{below}r{run}"), 6 * run + 1, 500));
    write_run(folder, &format!("{below}rare"), &[fragments(1.0, 455.5, 1, &rare().peaks)]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_look_up_in_a_bucket_takes_a_few_requests_and_opens_no_archive() {
    let root = Folder::new();
    study_with_one_rare_spectrum(&root, "lab/study/");
    let server = S3::serve(root.root(), false);
    let connect = || {
        let ctx = over(&["s3://lab/study/"]);
        server.admit(&ctx);
        ctx
    };
    let study = Location::parse("s3://lab/study/").unwrap();
    let summary = build_study_index(&connect(), &study, false, &Progress::default()).await.unwrap();
    server.inject(|call| {
        assert!(!call.target.contains(".mzpeak"), "{call:?}");
        crate::support::faulty_store::Mishap::None
    });
    for score in [Score::Cosine, Score::ModifiedCosine, Score::Entropy] {
        for (precursor_ppm, most_requests) in [(Some(10.0), 8), (None, 20)] {
            let mut options = SearchOptions::default();
            (options.score, options.precursor_ppm) = (score, precursor_ppm);
            assert_eq!(hits(&connect(), &[rare()], &options).await.len(), 1);
            let cost = analysis(&connect(), &[rare()], &options).await;
            assert_eq!((cost.get("runs_read"), cost.get("index_runs")), (0, 7));
            assert!(
                cost.get("requests") <= most_requests && cost.get("bytes_read") < summary.search_bytes / 2,
                "{}",
                cost.0
            );
        }
    }
}

#[tokio::test]
async fn asking_for_the_best_hit_reads_less() {
    let folder = Folder::new();
    study_with_one_rare_spectrum(&folder, "");
    index(&folder.path("")).await;
    let mut query = rare();
    query.peaks.extend((0..12).map(|fragment| (50.0 + 1.0005 * f64::from(20 * fragment), 5.0)));
    let bytes = async |top| {
        let mut options = SearchOptions::default();
        (options.precursor_ppm, options.min_score, options.min_peaks, options.top) = (None, 0.0, 1, top);
        analysis(&over(&[folder.path("")]), std::slice::from_ref(&query), &options).await.get("bytes_read")
    };
    let (of_best, of_all) = (bytes(Some(1)).await, bytes(None).await);
    assert!(2 * of_best < of_all, "{of_best} of {of_all}");
}

#[tokio::test]
async fn the_shards_can_be_left_out_and_added_without_sorting_again() {
    let folder = simulated_study(3, 200);
    let study = Location::parse(&folder.path("")).unwrap();
    let update = async |omits_search| {
        let mut options = StudyIndexOptions::default();
        options.omits_search = omits_search;
        let summary = build_study_index_with(&session(), &study, &options, &Progress::default()).await.unwrap();
        assert_eq!([index_files(&folder, "search_").is_empty(), summary.search_bytes == 0], [omits_search; 2]);
        assert!(agree_on_random_searches(&folder.path(""), &mut Random(2), 3).await > 0);
        summary.sorted_runs
    };
    assert_eq!([update(true).await, update(false).await, update(true).await], [3, 0, 0]);
}

#[rstest]
#[case("search_spectra", PAGES)]
#[case("search_peaks", PAGES)]
#[case("search_peaks", REMOVED)]
#[case("search_fragments", PAGES)]
#[case("search_losses", REMOVED)]
fn the_archives_stand_in_for_a_damaged_shard(#[case] files: &str, #[case] harm: Harm) {
    let (folder, other) = (simulated_study(3, 400), Folder::new());
    let (study, query) = (folder.path(""), measured(4, &mut Random(1)));
    let query = write_run(&other, "query", &[fragments(1.0, query.precursor_mz.unwrap(), 1, &query.peaks)]);
    let ask = || {
        succeeds(&[
            "search",
            &study,
            "--spectra",
            &query,
            "--open",
            "--score",
            "modified-cosine",
            "--min-score",
            "0.4",
            "--format",
            "csv",
        ])
    };
    let expected = ask();
    assert!(expected.0.lines().count() > 5);
    succeeds(&["index", "--study", &study]);
    assert_eq!(ask(), expected);
    let file = index_files(&folder, files).remove(0);
    harm(&file);
    let (found, warnings) = ask();
    assert_eq!(found, expected.0);
    assert_has(&warnings, &["warning: ignored the study index", &text(file.file_name().unwrap())]);
    assert_has(&fails(&["check", &study]), &[files]);
    succeeds(&["index", "--study", &study]);
    assert_eq!(ask(), expected);
}

#[tokio::test]
async fn massql_takes_fragments_and_neutral_losses_from_the_shards() {
    let folder = Folder::new();
    study_with_one_rare_spectrum(&folder, "");
    write_simulated_run(&folder, "with_profiles", 3, 200);
    index(&folder.path("")).await;
    let pair = Pair::over(&[folder.path("")]).await;
    let sql = |rest: &str| format!("SELECT * FROM massql('QUERY {rest}')");
    for common in [
        "scaninfo(MS2DATA) WHERE MS2NL=207:TOLERANCEMZ=0.5",
        "scaninfo(MS2DATA) WHERE MS2PROD=(150.05 OR 151.05 OR 152.05):INTENSITYPERCENT=10",
        "MS2DATA WHERE MS2NL=200:TOLERANCEMZ=3 AND MS2PROD=100:TOLERANCEMZ=4:EXCLUDED FILTER MS2PROD=200:TOLERANCEMZ=4",
        "scaninfo(MS1DATA) WHERE MS2NL=207:TOLERANCEMZ=0.5",
    ] {
        assert!(pair.agree_on(&sql(common)).await > 0, "{common}");
    }
    for rare in ["scaninfo(MS2DATA) WHERE MS2PROD=1013", "scaninfo(MS2DATA) WHERE MS2NL=0-557.5"] {
        assert_eq!(pair.agree_on(&sql(rare)).await, 1);
        let cost = Analysis::of(&pair.indexed, &sql(rare)).await;
        assert!(cost.get("runs_read") <= 2 && cost.get("index_runs") >= 7, "{}", cost.0);
    }
}

#[rstest]
#[case("open => true, min_score => 0.8")]
#[case("max_precursor_difference => 20, score => 'modified-cosine'")]
#[case("score => 'entropy'")]
#[tokio::test]
async fn a_network_has_each_pair_of_a_search_for_all_spectra_once(#[case] options: &str) {
    let folder = simulated_study(3, 100);
    index(&folder.path("")).await;
    let pair = Pair::over(&[folder.path("")]).await;
    let all = "CREATE TABLE own AS SELECT run, spectrum_index, min(precursor_mz) AS precursor_mz, array_agg(mz ORDER BY mz) AS mz, \
               array_agg(intensity ORDER BY mz) AS intensity FROM peaks WHERE ms_level = 2 GROUP BY 1, 2";
    rows(&pair.plain, all).await;
    let pairs = "SELECT query_run, query_spectrum_index, run, spectrum_index, score FROM search";
    let later = "WHERE query_run < run OR (query_run = run AND query_spectrum_index < spectrum_index)";
    let expected =
        sorted(&pair.plain, &format!("{pairs}('own', keep => 'run,spectrum_index', {options}) {later}")).await;
    assert!(expected.len() > 100);
    for ctx in [&pair.indexed, &pair.plain] {
        assert_eq!(sorted(ctx, &format!("{pairs}(network => true, {options})")).await, expected);
    }
}
