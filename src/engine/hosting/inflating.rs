//! Bounds the functions that make a large value of a small argument, such as `repeat`. DataFusion does not count their
//! memory, and an allocation that fails ends the process.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::compute::kernels::length::length;
use datafusion::arrow::datatypes::{DataType, FieldRef, Float64Type, IntervalMonthDayNanoType, TimeUnit};
use datafusion::common::resources_err;
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
};

use crate::base::quantities::HumanBytes;

/// About how many bytes the value of one row takes, at most.
type Estimate = fn(&[Argument], usize) -> f64;

const INFLATING: [(&str, Estimate); 10] = [
    ("repeat", copies),
    ("array_repeat", copies),
    ("lpad", |args, row| args[1].number(row)),
    ("rpad", |args, row| args[1].number(row)),
    ("array_resize", |args, row| args[1].number(row) * args.get(2).map_or(8.0, |filler| filler.bytes(row))),
    ("range", series),
    ("generate_series", series),
    ("replace", |args, row| args[0].bytes(row) * (args[2].bytes(row) / args[1].bytes(row).max(1.0)).max(1.0)),
    // An empty pattern matches at every letter.
    ("regexp_replace", |args, row| {
        let matches = if args.len() > 3 { args[0].bytes(row) + 1.0 } else { 1.0 };
        args[0].bytes(row) + matches * args[2].bytes(row)
    }),
    ("array_to_string", |args, row| args[0].bytes(row) / 8.0 * args[1].bytes(row)),
];

fn copies(args: &[Argument], row: usize) -> f64 {
    args[0].bytes(row) * args[1].number(row)
}

fn series(args: &[Argument], row: usize) -> f64 {
    let span = args.get(1).map_or(0.0, |end| end.number(row)) - args[0].number(row);
    let step = args.get(2).map_or(1.0, |step| step.number(row));
    // A step of zero is the function's own to refuse.
    if step == 0.0 { 0.0 } else { 8.0 * (span / step).abs() }
}

/// Makes each of them fail where its values for one batch would take more than `limit` bytes.
pub(super) fn bound_inflating_functions(state: &mut SessionState, limit: usize) -> Result<()> {
    for (name, estimate) in INFLATING {
        let function = state.udf(name)?;
        state.register_udf(Arc::new(ScalarUDF::new_from_impl(Bounded { function, estimate, limit })))?;
    }
    Ok(())
}

/// The values of one argument. A constant has one.
struct Argument {
    numbers: Vec<f64>,
    bytes: Vec<f64>,
}

impl Argument {
    fn new(value: &ColumnarValue) -> Result<Self> {
        let values = match value {
            ColumnarValue::Array(values) => Arc::clone(values),
            ColumnarValue::Scalar(value) => value.to_array()?,
        };
        let bytes = if values.data_type().is_string() {
            floats(&length(&values)?)?
        } else {
            vec![(values.to_data().get_slice_memory_size()? / values.len().max(1)).max(1) as f64]
        };
        Ok(Self { numbers: numbers_in(&values)?, bytes })
    }

    fn number(&self, row: usize) -> f64 {
        self.numbers.get(row).or(self.numbers.first()).copied().unwrap_or(0.0)
    }

    fn bytes(&self, row: usize) -> f64 {
        self.bytes.get(row).or(self.bytes.first()).copied().unwrap_or(0.0)
    }
}

fn floats(values: &dyn Array) -> Result<Vec<f64>> {
    Ok(cast(values, &DataType::Float64)?.as_primitive::<Float64Type>().iter().map(Option::unwrap_or_default).collect())
}

/// Dates, times and intervals are in seconds. Other types have none.
fn numbers_in(values: &ArrayRef) -> Result<Vec<f64>> {
    const DAY: f64 = 86_400.0;
    let seconds = match values.data_type() {
        ty if ty.is_numeric() => return floats(values),
        DataType::Date32 => DAY,
        DataType::Timestamp(TimeUnit::Second, _) => 1.0,
        DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => 1e-3,
        DataType::Timestamp(TimeUnit::Microsecond, _) => 1e-6,
        DataType::Timestamp(TimeUnit::Nanosecond, _) => 1e-9,
        _ => {
            let intervals = values.as_primitive_opt::<IntervalMonthDayNanoType>().into_iter().flatten();
            let intervals = intervals.map(Option::unwrap_or_default);
            return Ok(intervals
                .map(|own| (f64::from(own.months) * 28.0 + f64::from(own.days)) * DAY + own.nanoseconds as f64 * 1e-9)
                .collect());
        }
    };
    Ok(floats(&cast(values, &DataType::Int64)?)?.into_iter().map(|ticks| ticks * seconds).collect())
}

#[derive(Debug)]
struct Bounded {
    function: Arc<ScalarUDF>,
    estimate: Estimate,
    limit: usize,
}

impl PartialEq for Bounded {
    fn eq(&self, other: &Self) -> bool {
        self.function == other.function
    }
}

impl Eq for Bounded {}

impl Hash for Bounded {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.function.hash(state);
    }
}

impl ScalarUDFImpl for Bounded {
    fn name(&self) -> &str {
        self.function.name()
    }

    fn aliases(&self) -> &[String] {
        self.function.aliases()
    }

    fn signature(&self) -> &Signature {
        self.function.signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        self.function.coerce_types(types)
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.function.return_type(types)
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        self.function.return_field_from_args(args)
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.function.documentation()
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let args = call.args.iter().map(Argument::new).collect::<Result<Vec<_>>>()?;
        let bytes: f64 = (0..call.number_rows.max(1)).map(|row| (self.estimate)(&args, row).max(0.0)).sum();
        if bytes > self.limit as f64 {
            let (bytes, limit) = (HumanBytes(bytes as u64), HumanBytes(self.limit as u64));
            return resources_err!("{} could take {bytes}, and a query may take {limit}", self.name());
        }
        self.function.invoke_with_args(call)
    }
}
