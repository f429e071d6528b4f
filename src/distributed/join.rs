//! The window join, for partitions that cannot see each other. Every task gets the same targets
//! in the same order. Which of them matched anywhere is settled by a hash join on their numbers.
//! Where a join has keys and many targets, both sides are shuffled instead.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions, UInt64Array};
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::JoinType;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::error::Result;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{Partitioning, PhysicalExpr};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::joins::utils::ColumnIndex;
use datafusion::physical_plan::joins::{HashJoinExecBuilder, PartitionMode};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::repartition::RepartitionExec;

use crate::optimizer::window_join::{KeptRows, Targets, WindowJoin, WindowJoinExec};

type Plan = Arc<dyn ExecutionPlan>;

/// The most partitions that matches are shuffled into.
const MOST_PARTITIONS: usize = 64;

/// The most bytes of targets that go to every task, where the join could also be shuffled.
const MOST_SHARED_BYTES: usize = 16 << 20;

/// Leaves what `targets` can match for the scan below the join, and returns them as one batch, unless they are too
/// many to go to every task.
pub(super) fn hand_down(exec: &WindowJoinExec, targets: &[RecordBatch]) -> Result<Option<RecordBatch>> {
    let schema = exec.targets.schema();
    Targets::new(&exec.join, &schema, targets)?;
    let targets = concat_batches(&schema, targets)?;
    Ok((exec.join.keys.is_empty() || targets.get_array_memory_size() <= MOST_SHARED_BYTES).then_some(targets))
}

/// The join with both sides dealt out by their keys.
pub(super) fn shuffled(join: &WindowJoin, targets: Plan, points: Plan) -> Result<Plan> {
    let partitions = points.output_partitioning().partition_count().min(MOST_PARTITIONS);
    let (of_targets, of_points) = join.keys.iter().cloned().map(|key| (key.of_targets, key.of_points)).unzip();
    let targets = dealt_out(targets, of_targets, partitions)?;
    let points = dealt_out(points, of_points, partitions)?;
    Ok(Arc::new(WindowJoinExec::new(Arc::new(WindowJoin { is_shuffled: true, ..join.clone() }), targets, points)))
}

fn dealt_out(plan: Plan, keys: Vec<Arc<dyn PhysicalExpr>>, partitions: usize) -> Result<Plan> {
    Ok(Arc::new(RepartitionExec::try_new(plan, Partitioning::Hash(keys, partitions))?))
}

fn table(batch: RecordBatch) -> Result<Plan> {
    let schema = batch.schema();
    Ok(MemorySourceConfig::try_new_exec(&[vec![batch]], schema, None)?)
}

fn column(plan: &Plan, at: usize) -> Arc<dyn PhysicalExpr> {
    Arc::new(Column::new(plan.schema().field(at).name(), at))
}

pub(super) fn over(join: &Arc<WindowJoin>, targets: RecordBatch, points: Plan) -> Result<Plan> {
    let partitions = points.output_partitioning().partition_count().min(MOST_PARTITIONS);
    let (keeps, ty) = match join.keeps {
        KeptRows::PairsAndLoneTargets if partitions > 1 => (KeptRows::Pairs, JoinType::Left),
        KeptRows::MatchedTargets if partitions > 1 => (KeptRows::MatchedTargets, JoinType::LeftSemi),
        KeptRows::LoneTargets if partitions > 1 => (KeptRows::MatchedTargets, JoinType::LeftAnti),
        _ => return Ok(Arc::new(WindowJoinExec::new(Arc::clone(join), table(targets)?, points))),
    };
    let number = Arc::new(Field::new("target_number", DataType::UInt64, false));
    let width = targets.num_columns();
    let (schema, mut columns, rows) = targets.into_parts();
    columns.push(Arc::new(UInt64Array::from_iter_values(0..rows as u64)));
    let schema = Schema::new([&schema.fields()[..], &[Arc::clone(&number)]].concat());
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    let targets = table(RecordBatch::try_new_with_options(Arc::new(schema), columns, &options)?)?;

    // A match is the target's number, then the columns that are wanted of the point.
    let mut output = vec![ColumnIndex { index: width, side: join.targets_side() }];
    let mut fields = vec![number];
    let mut places = Vec::new();
    for (source, field) in join.output.iter().zip(join.schema.fields()) {
        if source.side == join.points_side {
            places.push(width + 1 + output.len());
            output.push(source.clone());
            fields.push(Arc::clone(field));
        } else {
            places.push(source.index);
        }
    }
    let inner = WindowJoin { keeps, output, schema: Arc::new(Schema::new(fields)), ..WindowJoin::clone(join) };
    let matches: Plan = Arc::new(WindowJoinExec::new(Arc::new(inner), Arc::clone(&targets), points));

    let keys = (column(&targets, width), column(&matches, 0));
    let targets = dealt_out(targets, vec![Arc::clone(&keys.0)], partitions)?;
    let matches = dealt_out(matches, vec![Arc::clone(&keys.1)], partitions)?;
    let settled = HashJoinExecBuilder::new(targets, matches, vec![keys], ty)
        .with_partition_mode(PartitionMode::Partitioned)
        .build_exec()?;
    let named =
        places.into_iter().zip(join.schema.fields()).map(|(at, field)| (column(&settled, at), field.name().clone()));
    Ok(Arc::new(ProjectionExec::try_new(named.collect::<Vec<_>>(), settled)?))
}
