//! An extracted ion chromatogram from Rust: `cargo run --example query [SOURCE...]`.

use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::prelude::SessionContext;

#[tokio::main]
async fn main() -> Result<()> {
    let mut sources: Vec<String> = std::env::args().skip(1).collect();
    if sources.is_empty() {
        sources.push(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/simulated.mzpeak").to_owned());
    }
    let ctx = SessionContext::new();
    datafusion_mzpeak::register(&ctx)?;
    datafusion_mzpeak::register_sources(&ctx, &sources).await?;
    let sql = "SELECT time, sum(intensity) AS intensity FROM points
               WHERE ms_level = 1 AND within_ppm(mz, peptide_mz($peptide, 2), 10)
               GROUP BY time ORDER BY time";
    ctx.sql(sql).await?.with_param_values(vec![("peptide", ScalarValue::from("YLYEIAR"))])?.show().await
}
