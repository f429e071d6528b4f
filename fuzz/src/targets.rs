//! What each fuzz target does with its input. The test suite feeds the same code, briefly.

use std::sync::Arc;

use datafusion_mzpeak::codec::array::{ArrayDecoder, Precision, ValueType};
use datafusion_mzpeak::codec::compact::CompactFormat;
use datafusion_mzpeak::codec::fill::NullFiller;
use datafusion_mzpeak::codec::grid::Grid;
use datafusion_mzpeak::codec::numpress::{Numpress, safe};
use datafusion_mzpeak::codec::{chunk, delta, dictionary, shuffle};
use datafusion_mzpeak::datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_mzpeak::write::{Progress, WriteOptions, convert};
use datafusion_mzpeak::{Error, Location, Sources, sheet, spectra};
use object_store::ObjectStoreExt;
use object_store::memory::InMemory;

/// The archive that the seed of the `index` target was built from.
const INDEXED: &[u8] = include_bytes!("../../tests/data/fuzz/container-packed");
/// The arrays of the seed of the `imzml` target.
const IBD: &[u8] = include_bytes!("../../tests/data/cases/files/imzml.ibd");
const WINDOW: &str = "SELECT count(*), min(intensity), max(spectrum_index) FROM points WHERE mz BETWEEN 100 AND 101";

pub struct Fuzzer {
    runtime: tokio::runtime::Runtime,
    store: Arc<InMemory>,
    ctx: SessionContext,
    /// For an archive that a mutation has made look like another format.
    cache: tempfile::TempDir,
}

impl Fuzzer {
    pub fn new() -> Self {
        let (store, ctx) = (
            Arc::new(InMemory::new()),
            SessionContext::new_with_config(SessionConfig::new().with_target_partitions(1)),
        );
        ctx.register_object_store(&"memory://f".parse().unwrap(), store.clone());
        datafusion_mzpeak::register_sources_lazily(&ctx, Sources::new(["memory://f/input"]).unwrap()).unwrap();
        let fuzzer = Self {
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap(),
            store,
            ctx,
            cache: tempfile::tempdir().unwrap(),
        };
        fuzzer.runtime.block_on(fuzzer.query("SET mzpeak.cache_bytes = 4000000"));
        fuzzer.runtime.block_on(fuzzer.query(&format!("SET mzpeak.run_cache = '{}'", fuzzer.cache.path().display())));
        fuzzer
    }

    /// Returns whether the input was accepted. Panics where the product misbehaves.
    pub fn feed(&self, target: &str, input: &[u8]) -> bool {
        match target {
            "codecs" => codecs(input),
            "compact" => compact(input),
            _ => self.runtime.block_on(self.feed_file(target, input)),
        }
    }

    async fn put(&self, name: &str, bytes: &[u8]) {
        self.store.put(&name.into(), bytes.to_vec().into()).await.unwrap();
    }

    async fn query(&self, sql: &str) -> Option<String> {
        let batches = async { self.ctx.sql(sql).await?.collect().await };
        named(batches.await.map_err(Error::from))
            .map(|batches| format!("{:?}", batches.last().map(|batch| batch.slice(0, 1.min(batch.num_rows())))))
    }

    async fn convert(&self, input: &str) -> bool {
        let [from, to] = [input, "memory://f/output"].map(|url| Location::parse(url).unwrap());
        named(convert(&self.ctx, &from, &to, &WriteOptions::default(), true, &Progress::default()).await).is_some()
    }

    async fn feed_file(&self, target: &str, input: &[u8]) -> bool {
        self.put("input", if matches!(target, "index" | "massql") { INDEXED } else { input }).await;
        match target {
            "container" => {
                self.query("SELECT * FROM points").await.is_some() & self.query("SELECT * FROM spectra").await.is_some()
            }
            "pages" => {
                self.query("SELECT spectrum_index, mz, intensity FROM points").await.is_some()
                    & self.query(WINDOW).await.is_some()
            }
            "index" => {
                self.store.delete(&"input.mzindex".into()).await.unwrap();
                let expected = self.query(WINDOW).await;
                self.put("input.mzindex", input).await;
                assert_eq!(self.query(WINDOW).await, expected);
                expected.is_some()
            }
            "targets" => {
                let is_table = named(sheet::register_table_file(&self.ctx, "t", "memory://f/input").await).is_some();
                self.ctx.deregister_table("t").unwrap();
                named(sheet::read_targets(&self.ctx, "memory://f/input").await).is_some() & is_table
            }
            "mzml" | "mzxml" | "mgf" | "msp" | "mzspeclib" | "netcdf" | "mzmlb" => {
                self.convert("memory://f/input").await
            }
            "imzml" => {
                self.put("input.ibd", IBD).await;
                self.convert("memory://f/input").await
            }
            // The first byte is the length of the frames, and the tables follow those.
            "tdf" => {
                let Some((frames, tables)) =
                    input.split_first().and_then(|(length, rest)| rest.split_at_checked((*length).into()))
                else {
                    return false;
                };
                self.put("input.d/analysis.tdf_bin", frames).await;
                self.put("input.d/analysis.tdf", tables).await;
                self.convert("memory://f/input.d").await
            }
            "massql" => match spectra::massql(&self.ctx, &String::from_utf8_lossy(input)) {
                Ok(frame) => frame.collect().await.map(|_| true).unwrap(),
                Err(error) => {
                    assert!(error.to_string().contains("MassQL"), "{error}");
                    false
                }
            },
            other => panic!("there is no target {other}"),
        }
    }
}

/// Every error must name the file.
fn named<T>(result: Result<T, Error>) -> Option<T> {
    result.inspect_err(|error| assert!(error.to_string().contains("memory://f/input"), "{error}")).ok()
}

fn codecs(input: &[u8]) -> bool {
    let (mut numbers, mut bytes) = (Vec::new(), Vec::new());
    let mut accepted = safe::decode(input, &mut numbers).is_ok();
    for scheme in [Numpress::Linear, Numpress::Pic, Numpress::Slof] {
        accepted |= scheme.decode_within(input, 1 << 14, &mut numbers).is_ok();
    }
    for (width, shuffled) in [(4, false), (4, true), (8, false), (8, true)] {
        accepted |= dictionary::decode(input, width, shuffled, None, 1 << 20, &mut bytes).is_ok()
            | shuffle::decode(input, width, &mut bytes).is_ok();
    }
    for term in ["MS:1000574", "MS:1003782"] {
        accepted |= ArrayDecoder::new(1 << 16).decode(input, term, ValueType::Int32).is_ok();
    }
    let mut values: Vec<f64> = input.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    let (model, width) = (values[..values.len().min(3)].to_vec(), values.first().copied().unwrap_or(1.0));
    for scheme in [Numpress::Linear, Numpress::Pic, Numpress::Slof] {
        bytes.clear();
        assert!(
            scheme.encode(&values, &mut bytes).is_err()
                || scheme.decode(&bytes, &mut numbers).is_ok()
                || values.iter().any(|value| *value > 1e300)
        );
    }
    accepted |= chunk::split(&values, width, &mut Vec::new()).is_ok();
    accepted |= Grid::new("MS:9999002", &values[..values.len().min(7)])
        .and_then(|grid| grid.decode(&values, true, &mut numbers))
        .is_ok();
    delta::decode(width, &values, Precision::Single, &mut numbers);
    NullFiller::default().fill(&mut values.clone(), &model);
    NullFiller::default().fill(&mut values, &[]);
    accepted
}

/// The first byte chooses the base. What decodes must encode to text that decodes to the same.
fn compact(input: &[u8]) -> bool {
    let Some((base, text)) = input.split_first() else { return false };
    let format = CompactFormat::new(30.0, 1, 0, i64::from(base % 35 + 2), 1 << 40).unwrap();
    let decode = |text: &str| {
        let (mut mz, mut intensity) = (Vec::new(), Vec::new());
        format.decode(text, &mut mz, &mut intensity).ok().map(|()| mz.into_iter().zip(intensity).collect::<Vec<_>>())
    };
    let Some(mut peaks) = decode(&String::from_utf8_lossy(text)) else { return false };
    let (last, mut again) = (peaks.last().map_or(30.0, |peak| peak.0), String::new());
    format.encode(&mut peaks, last, &mut again).unwrap();
    assert_eq!(decode(&again), Some(peaks));
    true
}
