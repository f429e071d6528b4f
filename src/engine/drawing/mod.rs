//! Draws a result. That of a question is drawn from more than it shows, such as the traces behind its areas, whether it
//! was asked by a call or in SQL.

mod carry;

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::compute::{filter_record_batch, is_not_null};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type, Schema, SchemaRef};
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::{cast, col, lit};

use self::carry::AskedQuestion;
use super::statement::Statement;
use crate::base::error::Result;
use crate::plot::{MOST_PANELS, Mirrors, Panels, Sketch};
use crate::question::search::SearchCall;
use crate::question::trace::{Curves, TraceCall, TraceColumn};
use crate::question::{Call, HIDDEN, SessionSources};
use crate::table::Table;

/// What a picture is made of.
enum Picture {
    /// The result's own columns, once their types are known.
    Rows(Option<Sketch>),
    /// Those of `xic`, and the hidden channel and target.
    Traces(Sketch),
    /// The hidden columns of `quantify`.
    Peaks(Sketch),
    /// The hidden lists of a wide table.
    WideTable(Sketch),
    /// The hidden columns of `search`.
    Hits(Box<Mirrors>),
}

/// A picture in the making.
pub(super) struct Drawing {
    statement: Statement,
    picture: Picture,
    /// How many columns come before the hidden ones.
    shown: usize,
}

impl Drawing {
    /// The plan to run in place of `plan`, and what draws its rows.
    pub(super) async fn of(statement: &Statement, plan: &LogicalPlan) -> Result<(LogicalPlan, Self)> {
        let shown = plan.schema().fields().len();
        let drawing = |picture| Self { statement: statement.clone(), picture, shown };
        if let Some(asked) = AskedQuestion::within(plan)
            && let Some((call, picture)) = for_plot(statement, &asked, plan.schema().as_arrow()).await?
            && let Some(plan) = asked.carried_through(plan, call)?
        {
            return Ok((plan, drawing(picture)));
        }
        Ok((plan.clone(), drawing(Picture::Rows(None))))
    }

    /// Takes the schema of the rows, and gives that of their shown columns.
    pub(super) fn begin(&mut self, schema: &SchemaRef) -> Result<SchemaRef> {
        if let Picture::Rows(sketch) = &mut self.picture {
            *sketch = Some(Sketch::new(schema, &self.statement.context)?);
        }
        Ok(Arc::new(schema.project(&Vec::from_iter(0..self.shown))?))
    }

    /// Takes a batch, and gives its shown columns.
    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result<RecordBatch> {
        let shown = batch.project(&Vec::from_iter(0..self.shown))?;
        let hidden = || unhidden(&batch.project(&Vec::from_iter(self.shown..batch.num_columns()))?);
        match &mut self.picture {
            Picture::Rows(sketch) => sketch.iter_mut().try_for_each(|sketch| sketch.add(batch))?,
            Picture::Traces(sketch) => sketch.add(&traces(&shown, &hidden()?)?)?,
            Picture::Peaks(sketch) => sketch.add(&own_rows(&hidden()?)?)?,
            Picture::WideTable(sketch) => add_curves(sketch, batch)?,
            Picture::Hits(mirrors) => mirrors.add(&own_rows(&hidden()?)?),
        }
        Ok(shown)
    }

    pub(super) async fn svg(self) -> Result<String> {
        match self.picture {
            Picture::Rows(sketch) => sketch.map_or(Ok(String::new()), Sketch::svg),
            Picture::Traces(sketch) | Picture::Peaks(sketch) | Picture::WideTable(sketch) => sketch.svg(),
            Picture::Hits(mut mirrors) => {
                read_hits(&self.statement, &mut mirrors).await?;
                mirrors.svg()
            }
        }
    }
}

/// The call with its hidden columns, if `result` still has the columns by which one knows that question's rows.
async fn for_plot(
    statement: &Statement,
    asked: &AskedQuestion,
    result: &Schema,
) -> Result<Option<(Arc<dyn Call>, Picture)>> {
    let has = |names: &[&str]| names.iter().all(|name| result.index_of(name).is_ok());
    if let Some(search) = asked.call_as::<SearchCall>().filter(|_| has(&["query", "score"])) {
        let (call, queries) = search.for_plot(&statement.session().state()).await?;
        let mirrors = Mirrors::new(queries, call.options.clone());
        return Ok(Some((Arc::new(call), Picture::Hits(Box::new(mirrors)))));
    }
    let Some(traces) = asked.call_as::<TraceCall>() else { return Ok(None) };
    let of_peaks = Sketch::of_peaks(traces.classes_of_runs(&statement.session().state()).await?, &statement.context);
    let picture = match (traces.gives_peaks(), Panels::suit(result)) {
        (true, false) if traces.is_wide() && has(&["name"]) => Picture::WideTable(of_peaks),
        (true, false) if !traces.is_wide() && has(&["run", "name"]) => Picture::Peaks(of_peaks),
        (false, true) if has(&["run"]) => Picture::Traces(Sketch::of_panels(&statement.context)),
        _ => return Ok(None),
    };
    let most_groups = if asked.keeps_all_rows { MOST_PANELS } else { usize::MAX };
    Ok(Some((Arc::new(traces.for_plot(most_groups)), picture)))
}

/// Hidden columns under their plain names.
fn unhidden(hidden: &RecordBatch) -> Result<RecordBatch> {
    let names = hidden.schema_ref().fields().iter().map(|field| field.name().trim_start_matches(HIDDEN));
    Ok(RecordBatch::try_from_iter(names.zip(hidden.columns().iter().cloned()))?)
}

/// Without the rows that an outer join has added.
fn own_rows(hidden: &RecordBatch) -> Result<RecordBatch> {
    Ok(filter_record_batch(hidden, &is_not_null(&hidden["run"])?)?)
}

/// The shown columns, with the hidden ones in place of any of their names. A curve is labelled by its run first.
fn traces(shown: &RecordBatch, hidden: &RecordBatch) -> Result<RecordBatch> {
    let named = |batch: &RecordBatch| -> Vec<_> {
        batch.schema_ref().fields().iter().map(|field| field.name().clone()).zip(batch.columns().to_vec()).collect()
    };
    let mut columns = named(shown);
    columns.retain(|(name, _)| hidden.column_by_name(name).is_none());
    columns.extend(named(hidden));
    Ok(RecordBatch::try_from_iter(columns)?)
}

fn add_curves(sketch: &mut Sketch, wide: &RecordBatch) -> Result {
    let targets = wide[&TraceColumn::Target.hidden_name()].as_primitive::<Int64Type>();
    for (curves, target) in wide[Curves::NAME].as_list::<i32>().iter().zip(targets) {
        match (curves, target) {
            (Some(curves), _) => sketch.add(&unhidden(&curves.as_struct().into())?)?,
            (None, Some(target)) => sketch.pass_over(target),
            (None, None) => {}
        }
    }
    Ok(())
}

/// Reads the centroids of the hits that are shown.
async fn read_hits(statement: &Statement, mirrors: &mut Mirrors) -> Result {
    let ctx = statement.session();
    let sources = SessionSources::required(&ctx.state(), Table::POINTS, "search").await?;
    let peaks = ctx.read_table(Arc::new(sources.open(Table::PEAKS).await?))?;
    for (run, index, points) in mirrors.spectra() {
        let is_hit = col("run").eq(lit(run)).and(col("spectrum_index").eq(lit(index)));
        let columns = ["mz", "intensity"].map(|name| cast(col(name), DataType::Float64));
        for batch in peaks.clone().filter(is_hit)?.select(columns)?.collect().await? {
            let [mz, intensities] = [0, 1].map(|at| batch.column(at).as_primitive::<Float64Type>());
            points.extend(mz.iter().zip(intensities).filter_map(|(mz, intensity)| mz.zip(intensity)));
        }
    }
    Ok(())
}
