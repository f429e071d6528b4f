//! The functions through SQL: published vectors, their own examples, and the limits.

use datafusion_mzpeak::codec::compress::Compressor;
use serde_json::Value;

use crate::support::foreign::{CHUNK, signal};
use crate::support::*;

/// Keeps the numbers in lists as text, since `serde_json` may misread their last digit.
fn parse_exactly(line: &str) -> Value {
    let quote = |(at, part): (usize, &str)| match at % 2 {
        1 => format!(
            "[{}]",
            part.split(',')
                .filter(|item| !item.is_empty())
                .map(|item| format!("\"{}\"", item.trim()))
                .collect::<Vec<_>>()
                .join(",")
        ),
        _ => part.to_owned(),
    };
    serde_json::from_str(&line.split(['[', ']']).enumerate().map(quote).collect::<String>()).unwrap()
}

fn list(values: &Value, ty: &str) -> String {
    let items: Vec<String> =
        values.as_array().unwrap().iter().map(|value| format!("'{}'", value.as_str().unwrap())).collect();
    format!("CAST([{}] AS {ty}[])", items.join(", "))
}

#[tokio::test]
async fn every_published_vector_holds() {
    let (ctx, vectors) = (session(), include_str!("../data/codecs.jsonl"));
    assert!(vectors.lines().count() > 20);
    for vector in vectors.lines().map(parse_exactly) {
        let codec = vector["codec"].as_str().unwrap();
        let values = list(
            &vector["values"],
            if vector["type"].as_str().is_some_and(|ty| ty.starts_with("int")) { "BIGINT" } else { "DOUBLE" },
        );
        let more = |keys: &[&str]| {
            keys.iter()
                .filter_map(|key| vector.get(key))
                .map(|value| format!(", {value}").replace('"', "'"))
                .collect::<String>()
        };
        if let Some(result) = vector["result"].as_f64() {
            assert_eq!(
                numbers(&ctx, &format!("SELECT {codec}({values}{})", more(&["mass_accuracy"]))).await,
                [[result]],
                "{vector}"
            );
            continue;
        }
        let hex = vector["hex"].as_str().unwrap();
        assert_eq!(
            line(&ctx, &format!("SELECT {codec}_encode({values}{})", more(&["fixed_point", "type", "shuffled"]))).await,
            hex,
            "{vector}"
        );
        let decoded = rows(&ctx, &format!("SELECT unnest({codec}_decode(X'{hex}'{}))", more(&["type", "shuffled"])))
            .await
            .concat();
        let expected = vector.get("decoded").unwrap_or(&vector["values"]).as_array().unwrap();
        assert_eq!(decoded.len(), expected.len(), "{vector}");
        for (found, expected) in decoded.iter().zip(expected) {
            let (found_number, mut number): (f64, f64) =
                (found.parse().unwrap(), expected.as_str().unwrap().parse().unwrap());
            if vector["type"] == "float32" {
                number = f64::from(number as f32);
            }
            assert!(
                (found_number - number).abs() <= if codec == "numpress_slof" { 1e-14 * number } else { 0.0 },
                "{found} for {expected} in {vector}"
            );
        }
    }
}

#[tokio::test]
async fn every_documented_example_gives_its_result() {
    let ctx = session();
    for function in datafusion_mzpeak::functions() {
        let example = function.documentation().unwrap().sql_example.clone().unwrap();
        let [_, sql, result, _] = example.lines().collect::<Vec<_>>()[..] else { panic!("{example}") };
        assert_has(sql, &[function.name()]);
        assert_eq!(format!("-- {}", line(&ctx, sql).await), result, "{sql}");
    }
}

#[test]
fn the_function_reference_is_current() {
    let page = std::fs::read_to_string(in_repository("docs/functions.md")).unwrap();
    assert!(
        page == datafusion_mzpeak::function_reference(),
        "run: cargo run --example function_reference > docs/functions.md"
    );
}

#[tokio::test]
async fn a_bomb_is_refused_at_the_configured_limit() {
    let (ctx, mut bomb) = (session(), Vec::new());
    Compressor::Zstd.compress(&vec![0; 20 << 20], &mut bomb).unwrap();
    let sql = format!(
        "SELECT zstd_decompress(X'{}') IS NULL",
        bomb.iter().map(|byte| format!("{byte:02x}")).collect::<String>()
    );
    set(&ctx, "max_decoded_bytes", 18 << 20).await;
    assert_has(&try_rows(&ctx, &sql).await.unwrap_err(), &["zstd_decompress", "mzpeak.max_decoded_bytes"]);
    set(&ctx, "max_decoded_bytes", 20 << 20).await;
    assert_eq!(line(&ctx, &sql).await, "false");
}

#[tokio::test]
async fn functions_read_a_table_that_stock_datafusion_opened() {
    let chunk = serde_json::json!({ "spectrum_index": 0, "mz_chunk_start": 100, "mz_chunk_values": [1, 2], "chunk_encoding": "MS:1003089" });
    let (folder, ctx) = (Folder::new(), session());
    let path = folder.write("chunks.parquet", signal("chunk", CHUNK, &[chunk], Default::default(), None));
    let sql = format!(
        "SELECT chunk_decode(chunk.chunk_encoding, chunk.mz_chunk_start, chunk.mz_chunk_values, chunk.mz_numpress_linear_bytes) FROM '{path}'"
    );
    assert_eq!(line(&ctx.enable_url_table(), &sql).await, "[100.0, 101.0, 103.0]");
}
