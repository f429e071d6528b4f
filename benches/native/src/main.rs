//! The parts of the benchmarks that must be native code. The scripts beside this crate run it.

// The codecs know nothing of DataFusion, so they are measured without building it again.
#[allow(dead_code)]
#[path = "../../../src/codec/mod.rs"]
mod codec;
mod decoders;
mod floor;

use std::error::Error;
use std::time::Instant;

use mzdata::prelude::*;

type Outcome = Result<(), Box<dyn Error>>;

/// Prints the seconds that mzdata takes to read a file and decode all of its arrays.
fn read_mzml(path: &str) -> Outcome {
    let began = Instant::now();
    let file = std::io::BufReader::with_capacity(1 << 17, std::fs::File::open(path)?);
    let input: Box<dyn std::io::Read> =
        if path.ends_with(".gz") { Box::new(flate2::bufread::MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut points = 0;
    for mut spectrum in mzdata::MzMLReader::new(input) {
        if let Some(arrays) = &mut spectrum.arrays {
            arrays.decode_all_arrays()?;
        }
        points += spectrum.raw_arrays().and_then(|arrays| arrays.mzs().ok()).map_or(0, |mz| mz.len());
    }
    println!("{} {points}", began.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Outcome {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [what] if what == "decoders" => decoders::run(),
        [what, archive] if what == "floor" => floor::of_window(archive),
        [what, frames, archive, level] if what == "floor" => floor::of_conversion(frames, archive, level.parse()?),
        [what, file] if what == "mzdata" => read_mzml(file),
        _ => {
            Err("usage: mzpeak-benches decoders | floor ARCHIVE | floor TDF_BIN ARCHIVE LEVEL | mzdata FILE.mzML"
                .into())
        }
    }
}
