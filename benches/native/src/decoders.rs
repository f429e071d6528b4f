//! Each decoder's throughput on simulated profile data, with `numpress-rs` beside the Numpress ones.

use std::hint::black_box;
use std::time::Instant;

use crate::codec::array::{ArrayDecoder, Precision, ValueType};
use crate::codec::compact::CompactFormat;
use crate::codec::compress::Compressor;
use crate::codec::fill::NullFiller;
use crate::codec::grid::Grid;
use crate::codec::numpress::{Numpress, safe};
use crate::codec::{self, delta, dictionary, shuffle};

/// Long enough that branches cannot be learnt by heart.
const VALUES: usize = 200_000;

type Work<'a> = &'a mut dyn FnMut();

/// Millions of values a second for each of `works`, from the median of interleaved rounds.
fn rates<const N: usize>(mut works: [Work; N]) -> [f64; N] {
    let mut times = [[0.0; 31]; N];
    for round in 0..31 {
        for (work, times) in works.iter_mut().zip(&mut times) {
            let began = Instant::now();
            work();
            times[round] = began.elapsed().as_secs_f64();
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        VALUES as f64 / times[15] / 1e6
    })
}

fn made<T>(codec: impl FnOnce(&mut Vec<T>) -> codec::Result) -> codec::Result<Vec<T>> {
    let mut out = Vec::new();
    codec(&mut out).map(|()| out)
}

fn alone<T>(name: &str, mut decode: impl FnMut(&mut Vec<T>) -> codec::Result) {
    let mut out = Vec::new();
    let [rate] = rates([&mut || {
        out.clear();
        assert!(decode(black_box(&mut out)).is_ok(), "{name} failed");
    }]);
    println!("| {name} | {rate:.0} | | |");
}

pub fn run() -> crate::Outcome {
    let mut state = 7_u64;
    let mut random = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let (mut mz, mut marked, mut intensity) = (vec![200.0], vec![200.0], vec![1.0]);
    while mz.len() < VALUES {
        let width = 6 + (random() * 14.0) as usize;
        for at in 0..width {
            let last = mz[mz.len() - 1];
            mz.push(last + last * last * 6e-9 * if at == 0 { 2.0 + 20.0 * random() } else { 1.0 });
            let is_flank = at == 0 || at == width - 1;
            marked.push(if is_flank { f64::NAN } else { mz[mz.len() - 1] });
            intensity.push(if is_flank { 0.0 } else { (4.0 + 8.0 * random()).exp().round() });
        }
    }
    [&mut mz, &mut marked, &mut intensity].into_iter().for_each(|values| values.truncate(VALUES));

    println!("| decoder | million values/s | numpress-rs | ratio |\n|---|---|---|---|");
    type Peer = fn(&[u8], &mut Vec<f64>) -> numpress_rs::Result<usize>;
    let peers: [(_, _, Peer); 3] = [
        (Numpress::Linear, &mz, numpress_rs::decode_linear),
        (Numpress::Pic, &intensity, numpress_rs::decode_pic),
        (Numpress::Slof, &intensity, numpress_rs::decode_slof),
    ];
    for (scheme, values, peer) in peers {
        let payload = made(|out| scheme.encode(values, out))?;
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        let [our_rate, their_rate] = rates([
            &mut || {
                ours.clear();
                assert!(scheme.decode(black_box(&payload), &mut ours).is_ok());
            },
            &mut || {
                theirs.clear();
                assert!(peer(black_box(&payload), &mut theirs).is_ok());
            },
        ]);
        assert!(
            ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() <= 1e-14 * b),
            "the decoders disagree"
        );
        println!("| Numpress {} | {our_rate:.0} | {their_rate:.0} | {:.2} |", scheme.name(), our_rate / their_rate);
    }

    let payload = made(|out| safe::encode(&mz, out))?;
    alone("Numpress safe", |out| safe::decode(&payload, out));
    let mut deltas = Vec::new();
    delta::encode(&marked, Precision::Double, &mut deltas);
    alone("delta", |out| {
        delta::decode(200.0, &deltas, Precision::Double, out);
        Ok(())
    });
    let mut filler = NullFiller::default();
    alone("null filling", |out| {
        out.extend(&marked);
        filler.fill(out, &[0.001]);
        Ok(())
    });
    let (grid, steps) = (Grid::new("MS:9999002", &[300.0, 2500.0, 0.002, 0.0, 0.0, 0.2, 25_000.0])?, vec![1.0; VALUES]);
    alone("timsTOF grid", |out| grid.decode(&steps, true, out));
    let plain: Vec<u8> = intensity.iter().flat_map(|value| value.to_le_bytes()).collect();
    let payload = made(|out| shuffle::encode(&plain, 8, out))?;
    alone("byte shuffle", |out| shuffle::decode(&payload, 8, out));
    let payload = made(|out| dictionary::encode(&plain, 8, true, out))?;
    alone("shuffled dictionary", |out| dictionary::decode(&payload, 8, true, None, usize::MAX, out));
    for (name, compressor, term) in [("zlib", Compressor::Zlib, "MS:1000574"), ("zstd", Compressor::Zstd, "MS:1003780")]
    {
        let (payload, mut decoder) = (made(|out| compressor.compress(&plain, out))?, ArrayDecoder::new(usize::MAX));
        alone(name, |out| ValueType::Float64.read_floats(decoder.decode(&payload, term, ValueType::Float64)?, out));
    }
    let (format, mut text, mut heights) = (CompactFormat::new(200.0, 5, 0, 36, u64::MAX)?, String::new(), Vec::new());
    format.encode(&mut mz.iter().copied().zip(intensity).collect::<Vec<_>>(), mz[VALUES - 1] + 1.0, &mut text)?;
    alone("compact text", |out| {
        heights.clear();
        format.decode(&text, out, &mut heights)
    });
    Ok(())
}
