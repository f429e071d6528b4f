//! Our operators as bytes: their plain parts as JSON, beside the schemas and
//! expressions in DataFusion's own encoding. The form is private to one version of this crate.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::{JoinSide, not_impl_err};
use datafusion::error::{DataFusionError, Result as EngineResult};
use datafusion::execution::TaskContext;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::aggregates::AggregateExec;
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};
use datafusion_proto::physical_plan::from_proto::parse_physical_expr;
use datafusion_proto::physical_plan::to_proto::serialize_physical_expr;
use datafusion_proto::physical_plan::{AsExecutionPlan, PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf;
use prost::Message;
use serde::{Deserialize, Serialize};

use super::json::{from_json, to_json, unreadable};
use super::question::{SentQuestion, SentStep};
use super::scan::{Scan, Signal};
use super::scan_exec::ScanExec;
use super::study::CoveredRuns;
use crate::base::error::{Result, bad_usage};
use crate::optimizer::by_spectrum::BySpectrumExec;
use crate::optimizer::reduce::ReduceExec;
use crate::optimizer::window_join::{JoinKey, KeptRows, WindowJoin, WindowJoinExec};
use crate::question::across_runs::AcrossRunsExec;
use crate::scan::{
    Column, Condition, HandedDown, IntensityRange, Joined, JoinedSpectra, Predicate, Role, Window, Windows,
};

type Plan = Arc<dyn ExecutionPlan>;

type Expr = Arc<dyn PhysicalExpr>;

/// An operator on the wire.
#[derive(Message)]
struct Envelope {
    #[prost(string, tag = "1")]
    version: String,
    /// An [`Operator`], which refers to schemas and expressions by their places in the lists below.
    #[prost(string, tag = "2")]
    operator: String,
    #[prost(message, repeated, tag = "3")]
    schemas: Vec<protobuf::Schema>,
    #[prost(message, repeated, tag = "4")]
    exprs: Vec<protobuf::PhysicalExprNode>,
    /// The operator of DataFusion that this one stands for, if there is one.
    #[prost(message, optional, tag = "5")]
    template: Option<protobuf::PhysicalPlanNode>,
}

/// One of our operators as plain data.
#[derive(Serialize, Deserialize)]
enum Operator {
    Scan {
        table: String,
        columns: Columns,
        signal: Option<Box<SignalForm>>,
        question: Option<SentQuestion>,
        precursors: Ends,
    },
    AcrossRuns {
        step: SentStep,
        /// Those of its result, if it is told them.
        columns: Columns,
    },
    Join(JoinForm),
    Reduce {
        steady: Vec<bool>,
    },
    BySpectrum {
        keys: Vec<usize>,
    },
}

/// A schema, by its number, and where each column's values come from.
#[derive(Serialize, Deserialize)]
struct Columns {
    schema: usize,
    origins: Vec<(Role, String)>,
}

/// The ends of windows as bits, since JSON has no infinity.
type Ends = Vec<[u64; 2]>;

/// What a scan of signal has beyond its columns.
#[derive(Serialize, Deserialize)]
struct SignalForm {
    /// Of the index, the axis, the chunks' starts and their ends.
    windows: [Ends; 4],
    excludes_zeros: bool,
    /// The ends of the intensities, and whether NULL is among them.
    intensities: ([u64; 2], bool),
    conditions: Vec<ConditionForm>,
    joined_windows: Vec<Ends>,
    joined_spectra: Vec<Arc<JoinedSpectra>>,
    is_limited: bool,
    least_share: u64,
    keeps_spectra_whole: bool,
    may_omit_flanks: bool,
    covered: CoveredRuns,
}

/// A [`Condition`] as plain data.
#[derive(Serialize, Deserialize)]
struct ConditionForm {
    expr: usize,
    columns: Columns,
    is_checked_above: bool,
}

/// Columns of a join's inputs, each as its place and whether it is on the left.
type Sources = Vec<(usize, bool)>;

/// A [`WindowJoin`] as plain data.
#[derive(Serialize, Deserialize)]
struct JoinForm {
    keeps: KeptRows,
    points_are_left: bool,
    /// Of the targets, and of the points.
    keys: Vec<[usize; 2]>,
    filter: Option<FilterForm>,
    output: Sources,
    schema: usize,
    is_shuffled: bool,
}

/// A join's filter, and the part of it that windows bound.
#[derive(Serialize, Deserialize)]
struct FilterForm {
    expr: usize,
    value: Option<usize>,
    schema: usize,
    sources: Sources,
}

fn ends(windows: &Windows) -> Ends {
    windows.as_slice().iter().map(|window| [window.low, window.high].map(f64::to_bits)).collect()
}

fn windows(ends: Ends) -> Windows {
    ends.into_iter().map(|ends| ends.map(f64::from_bits)).map(|[low, high]| Window { low, high }).collect()
}

fn side(is_left: bool) -> JoinSide {
    if is_left { JoinSide::Left } else { JoinSide::Right }
}

impl Envelope {
    fn codec(&self) -> Codec {
        Codec { version: self.version.clone() }
    }

    fn put_schema(&mut self, schema: &Schema) -> Result<usize> {
        self.schemas.push(schema.try_into().map_err(DataFusionError::from)?);
        Ok(self.schemas.len() - 1)
    }

    fn put_expr(&mut self, expr: &Expr) -> Result<usize> {
        self.exprs.push(serialize_physical_expr(expr, &self.codec())?);
        Ok(self.exprs.len() - 1)
    }

    fn put_columns(&mut self, columns: &[Column]) -> Result<Columns> {
        let origins = columns.iter().map(|column| (column.role, column.stored_name.clone())).collect();
        Ok(Columns { schema: self.put_schema(&Column::schema(columns))?, origins })
    }

    fn put_signal(&mut self, signal: &Signal) -> Result<SignalForm> {
        let Predicate {
            indexes,
            axis,
            chunk_starts,
            chunk_ends,
            excludes_zeros,
            intensities,
            shown_conditions: _,
            precursors: _,
        } = &signal.predicate;
        let condition = |condition: &Condition| {
            Ok(ConditionForm {
                expr: self.put_expr(&condition.expr)?,
                columns: self.put_columns(&condition.columns)?,
                is_checked_above: condition.is_checked_above,
            })
        };
        Ok(SignalForm {
            windows: [indexes, axis, chunk_starts, chunk_ends].map(ends),
            excludes_zeros: *excludes_zeros,
            intensities: ([intensities.window.low, intensities.window.high].map(f64::to_bits), intensities.has_null),
            conditions: signal.conditions.iter().map(condition).collect::<Result<_>>()?,
            joined_windows: signal.joined.windows.iter().filter_map(|shared| Some(ends(&*shared.get()?))).collect(),
            joined_spectra: signal.joined.spectra.iter().filter_map(HandedDown::get).collect(),
            is_limited: signal.is_limited,
            least_share: signal.least_share,
            keeps_spectra_whole: signal.keeps_spectra_whole,
            may_omit_flanks: signal.may_omit_flanks,
            covered: signal.covered.clone(),
        })
    }

    fn put_scan(&mut self, scan: &Scan) -> Result<Operator> {
        let signal = scan.signal.as_ref().map(|signal| self.put_signal(signal)).transpose()?.map(Box::new);
        let columns = self.put_columns(&scan.columns)?;
        Ok(Operator::Scan {
            table: scan.table.name().to_owned(),
            columns,
            signal,
            question: scan.question.as_deref().map(SentQuestion::new).transpose()?,
            precursors: ends(&scan.precursors),
        })
    }

    fn put_join(&mut self, join: &WindowJoin) -> Result<Operator> {
        let sources =
            |sources: &[ColumnIndex]| sources.iter().map(|from| (from.index, from.side == JoinSide::Left)).collect();
        let mut keys = Vec::new();
        for key in &join.keys {
            keys.push([self.put_expr(&key.of_targets)?, self.put_expr(&key.of_points)?]);
        }
        let filter = |filter: &JoinFilter| {
            Ok::<_, crate::Error>(FilterForm {
                expr: self.put_expr(filter.expression())?,
                value: join.value.as_ref().map(|value| self.put_expr(value)).transpose()?,
                schema: self.put_schema(filter.schema())?,
                sources: sources(filter.column_indices()),
            })
        };
        Ok(Operator::Join(JoinForm {
            keeps: join.keeps,
            points_are_left: join.points_side == JoinSide::Left,
            keys,
            filter: join.filter.as_ref().map(filter).transpose()?,
            output: sources(&join.output),
            schema: self.put_schema(&join.schema)?,
            is_shuffled: join.is_shuffled,
        }))
    }

    fn put_template(&mut self, template: Plan) -> Result {
        self.template = Some(protobuf::PhysicalPlanNode::try_from_physical_plan(template, &self.codec())?);
        Ok(())
    }

    fn template(&self, task: &TaskContext) -> Result<Plan> {
        let template = self.template.as_ref().ok_or_else(|| unreadable("an operator is missing"))?;
        Ok(template.try_into_physical_plan(task, &self.codec())?)
    }

    fn schema(&self, at: usize) -> Result<SchemaRef> {
        let schema = self.schemas.get(at).ok_or_else(|| unreadable("a schema is missing"))?;
        Ok(Arc::new(schema.try_into().map_err(unreadable)?))
    }

    fn expr(&self, at: usize, schema: &Schema, task: &TaskContext) -> Result<Expr> {
        let expr = self.exprs.get(at).ok_or_else(|| unreadable("an expression is missing"))?;
        Ok(parse_physical_expr(expr, task, schema, &self.codec())?)
    }

    fn columns(&self, columns: Columns) -> Result<Vec<Column>> {
        let schema = self.schema(columns.schema)?;
        let both = schema.fields().iter().cloned().zip(columns.origins);
        Ok(both.map(|(field, (role, stored_name))| Column { field, role, stored_name }).collect())
    }

    fn signal(&self, form: SignalForm, task: &TaskContext) -> Result<Signal> {
        let [indexes, axis, chunk_starts, chunk_ends] = form.windows.map(windows);
        let excludes_zeros = form.excludes_zeros;
        let [low, high] = form.intensities.0.map(f64::from_bits);
        let intensities = IntensityRange { window: Window { low, high }, has_null: form.intensities.1 };
        let condition = |ConditionForm { expr, columns, is_checked_above }| {
            let columns = self.columns(columns)?;
            Ok(Condition { expr: self.expr(expr, &Column::schema(&columns), task)?, columns, is_checked_above })
        };
        Ok(Signal {
            predicate: Predicate {
                shown_conditions: Vec::new(),
                indexes,
                axis,
                precursors: Windows::all(),
                chunk_starts,
                chunk_ends,
                excludes_zeros,
                intensities,
            },
            conditions: form.conditions.into_iter().map(condition).collect::<Result<_>>()?,
            joined: Joined {
                windows: form.joined_windows.into_iter().map(windows).map(HandedDown::from).collect(),
                spectra: form.joined_spectra.into_iter().map(Arc::unwrap_or_clone).map(HandedDown::from).collect(),
            },
            is_limited: form.is_limited,
            least_share: form.least_share,
            keeps_spectra_whole: form.keeps_spectra_whole,
            may_omit_flanks: form.may_omit_flanks,
            covered: form.covered,
        })
    }

    fn join(&self, form: JoinForm, targets: &Schema, points: &Schema, task: &TaskContext) -> Result<WindowJoin> {
        let sources = |sources: Sources| {
            sources.into_iter().map(|(index, is_left)| ColumnIndex { index, side: side(is_left) }).collect()
        };
        let key = |[of_targets, of_points]: [usize; 2]| {
            let of_targets = self.expr(of_targets, targets, task)?;
            Ok(JoinKey { of_targets, of_points: self.expr(of_points, points, task)? })
        };
        let mut join = WindowJoin {
            keeps: form.keeps,
            points_side: side(form.points_are_left),
            keys: form.keys.into_iter().map(key).collect::<Result<_>>()?,
            filter: None,
            value: None,
            output: sources(form.output),
            schema: self.schema(form.schema)?,
            is_shuffled: form.is_shuffled,
            // The scan has them already.
            hints: Default::default(),
        };
        if let Some(filter) = form.filter {
            let schema = self.schema(filter.schema)?;
            join.value = filter.value.map(|value| self.expr(value, &schema, task)).transpose()?;
            join.filter =
                Some(JoinFilter::new(self.expr(filter.expr, &schema, task)?, sources(filter.sources), schema));
        }
        Ok(join)
    }
}

/// Writes and reads the operators of a [detached](super::detach) plan.
#[derive(Debug)]
pub struct Codec {
    /// It must change whenever the form may have. A plan of any other is refused.
    pub version: String,
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(&self, node: Plan, out: &mut Vec<u8>, _: &dyn PhysicalProtoConverterExtension) -> EngineResult<()> {
        let mut envelope = Envelope { version: self.version.clone(), ..Envelope::default() };
        let operator = if let Some(exec) = node.downcast_ref::<ScanExec>() {
            envelope.put_scan(&exec.scan)?
        } else if let Some(exec) = node.downcast_ref::<AcrossRunsExec>() {
            let (step, columns) = SentStep::new(exec.step.as_ref())?;
            Operator::AcrossRuns { step, columns: envelope.put_columns(columns)? }
        } else if let Some(exec) = node.downcast_ref::<WindowJoinExec>() {
            envelope.put_join(&exec.join)?
        } else if let Some(exec) = node.downcast_ref::<ReduceExec>() {
            envelope.put_template(Arc::clone(&exec.template) as Plan)?;
            Operator::Reduce { steady: exec.steady.clone() }
        } else if let Some(exec) = node.downcast_ref::<BySpectrumExec>() {
            envelope.put_template(Arc::clone(&exec.template))?;
            Operator::BySpectrum { keys: exec.keys.clone() }
        } else {
            return not_impl_err!("{} cannot be sent to another machine", node.name());
        };
        envelope.operator = to_json(&operator)?;
        out.extend(envelope.encode_to_vec());
        Ok(())
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Plan],
        task: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> EngineResult<Plan> {
        let envelope = Envelope::decode(bytes).map_err(unreadable)?;
        if envelope.version != self.version {
            bad_usage!(
                "the plan is of version {}, and this is {}; use one version throughout",
                envelope.version,
                self.version
            );
        }
        Ok(match (from_json(&envelope.operator)?, inputs) {
            (Operator::Scan { table, columns, signal, question, precursors }, [runs]) => {
                let signal = signal.map(|form| envelope.signal(*form, task)).transpose()?;
                let columns = envelope.columns(columns)?;
                let question = question.map(|sent| sent.receive(&columns)).transpose()?;
                let scan = Scan { table: table.parse()?, columns, signal, question, precursors: windows(precursors) };
                Arc::new(ScanExec::new(Arc::new(scan), Arc::clone(runs)))
            }
            (Operator::AcrossRuns { step, columns }, [input]) => {
                Arc::new(AcrossRunsExec::new(step.receive(envelope.columns(columns)?), Arc::clone(input)))
            }
            (Operator::Join(form), [targets, points]) => {
                let join = Arc::new(envelope.join(form, &targets.schema(), &points.schema(), task)?);
                Arc::new(WindowJoinExec::new(join, Arc::clone(targets), Arc::clone(points)))
            }
            (Operator::Reduce { steady }, [input]) => {
                let template = envelope.template(task)?;
                let template =
                    template.downcast_ref::<AggregateExec>().ok_or_else(|| unreadable("an aggregate is missing"))?;
                Arc::new(ReduceExec::new(Arc::new(template.clone()), steady, Arc::clone(input)))
            }
            (Operator::BySpectrum { keys }, [input]) => {
                Arc::new(BySpectrumExec::new(envelope.template(task)?, keys, Arc::clone(input)))
            }
            _ => return Err(unreadable("an operator has the wrong number of inputs").into()),
        })
    }
}
