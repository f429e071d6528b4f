//! The codec for all that a plan may hold: Ballista's shuffles, sealed joins, chores, and the library's operators.

use std::sync::Arc;

use ballista_core::serde::BallistaPhysicalExtensionCodec;
use datafusion::common::{exec_err, internal_err, not_impl_err};
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::replace_children_if_necessary;
use datafusion_proto::physical_plan::{
    AsExecutionPlan, ComposedPhysicalExtensionCodec, PhysicalExtensionCodec, PhysicalProtoConverterExtension,
};
use datafusion_proto::protobuf::PhysicalPlanNode;

use crate::Plan;
use crate::chore_exec::ChoreExec;
use crate::joins::SealedJoinExec;

/// A client, its scheduler and their executors must agree on it. It changes with any of the source.
pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("MZPEAK_SOURCE_DIGEST"));

pub fn all() -> Arc<dyn PhysicalExtensionCodec> {
    Arc::new(ComposedPhysicalExtensionCodec::new(vec![
        Arc::new(BallistaPhysicalExtensionCodec::default()),
        Arc::new(SealedJoinCodec),
        Arc::new(ChoreCodec),
        Arc::new(datafusion_mzpeak::distributed::Codec { version: VERSION.to_owned() }),
    ]))
}

/// One operator, to be encoded without what is below it.
pub fn over_empty_inputs(plan: &Plan) -> Result<Plan> {
    let empty = plan.children().into_iter().map(|input| Arc::new(EmptyExec::new(input.schema())) as Plan);
    replace_children_if_necessary(Arc::clone(plan), empty.collect())
}

/// One byte that says whether the join is one task, then the join over empty inputs.
#[derive(Debug)]
struct SealedJoinCodec;

impl PhysicalExtensionCodec for SealedJoinCodec {
    fn try_encode(&self, node: Plan, out: &mut Vec<u8>, _: &dyn PhysicalProtoConverterExtension) -> Result<()> {
        let Some(sealed) = node.downcast_ref::<SealedJoinExec>() else { return not_impl_err!("it is no sealed join") };
        let join = over_empty_inputs(&sealed.join)?;
        out.push(sealed.is_one_task.into());
        PhysicalPlanNode::try_from_physical_plan(join, self)?.try_encode(out)
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Plan],
        task: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        let Some((&is_one_task, join)) = bytes.split_first() else { return internal_err!("a sealed join is empty") };
        let join = PhysicalPlanNode::try_decode(join)?.try_into_physical_plan(task, self)?;
        Ok(SealedJoinExec::around(replace_children_if_necessary(join, inputs.to_vec())?, is_one_task != 0))
    }
}

/// Just the version, since the chores are the operator's input.
#[derive(Debug)]
struct ChoreCodec;

impl PhysicalExtensionCodec for ChoreCodec {
    fn try_encode(&self, node: Plan, out: &mut Vec<u8>, _: &dyn PhysicalProtoConverterExtension) -> Result<()> {
        if !node.is::<ChoreExec>() {
            return not_impl_err!("it is no operator of chores");
        }
        out.extend(VERSION.as_bytes());
        Ok(())
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Plan],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        match inputs {
            [chores] if bytes == VERSION.as_bytes() => Ok(Arc::new(ChoreExec(Arc::clone(chores)))),
            _ => exec_err!("the work is of version {}, and this program of {VERSION}", String::from_utf8_lossy(bytes)),
        }
    }
}
