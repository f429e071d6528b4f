//! One description for each function, and its life as a DataFusion function.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, ScalarValue, plan_err};
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, DocSection, Documentation, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility,
};

use super::arguments::{Accepts, Arguments, Parameter, Presence};
use crate::base::error::{At, Result};
use crate::codec::array::ValueType;

/// A function's name, parameters, documentation and code.
#[derive(Debug)]
pub(super) struct Definition {
    pub(super) name: &'static str,
    pub(super) parameters: &'static [Parameter],
    pub(super) returns: Returns,
    pub(super) about: &'static str,
    /// An expression and what it gives.
    pub(super) example: [&'static str; 2],
    pub(super) run: fn(&Arguments) -> Result<ArrayRef>,
}

/// The type of a function's result.
#[derive(Debug, Clone, Copy)]
pub(super) enum Returns {
    Simple(&'static DataType),
    Numbers,
    /// A list of BIGINT if the `type` argument is a literal integer type, else of DOUBLE.
    TypedNumbers,
    /// A list of structs with these fields.
    Records(&'static [(&'static str, &'static DataType)]),
    /// A struct of two lists of DOUBLE.
    Lists([&'static str; 2]),
    /// A condition that is planned as the expression that this makes of the arguments.
    Condition(fn(Vec<Expr>) -> Option<Expr>),
}

/// A [`Definition`] as DataFusion calls it.
#[derive(Debug)]
pub(super) struct Function {
    family: &'static str,
    definition: &'static Definition,
    signature: Signature,
    documentation: OnceLock<Documentation>,
    /// Whether the result is of integers, once that is settled.
    integers: Option<bool>,
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        (self.name(), self.integers) == (other.name(), other.integers)
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.name(), self.integers).hash(state);
    }
}

impl Function {
    pub(super) fn new(family: &'static str, definition: &'static Definition) -> Self {
        Self {
            family,
            definition,
            signature: Signature::user_defined(Volatility::Immutable),
            documentation: OnceLock::new(),
            integers: None,
        }
    }

    fn syntax(&self) -> String {
        let (required, optional): (Vec<&Parameter>, Vec<_>) =
            self.definition.parameters.iter().partition(|parameter| parameter.presence != Presence::Optional);
        let required: Vec<&str> = required.iter().map(|parameter| parameter.name).collect();
        let opened: String = optional.iter().flat_map(|parameter| [" [, ", parameter.name]).collect();
        format!("{}({}{opened}{})", self.name(), required.join(", "), "]".repeat(optional.len()))
    }

    fn gives_integers<'a>(&self, literal: impl Fn(usize) -> Option<&'a ScalarValue>) -> bool {
        let at = self.definition.parameters.iter().position(|parameter| parameter.name == "type");
        let ty = at.and_then(literal).and_then(|literal| ValueType::parse(literal.try_as_str()??).ok());
        self.integers.unwrap_or(ty.is_some_and(ValueType::is_integer))
    }
}

impl ScalarUDFImpl for Function {
    fn name(&self) -> &str {
        self.definition.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> EngineResult<Vec<DataType>> {
        let parameters = self.definition.parameters;
        let required = parameters.iter().filter(|parameter| parameter.presence != Presence::Optional).count();
        if !(required..=parameters.len()).contains(&types.len()) {
            return plan_err!("{} cannot take {} arguments", self.syntax(), types.len());
        }
        let coerce = |(ty, parameter): (&DataType, &Parameter)| match parameter.accepts.coerce(ty) {
            Some(ty) => Ok(ty),
            None => {
                plan_err!("{}: {} must be {}, not {ty}", self.syntax(), parameter.name, parameter.accepts.describe())
            }
        };
        types.iter().zip(parameters).map(coerce).collect()
    }

    fn return_type(&self, _: &[DataType]) -> EngineResult<DataType> {
        Ok(match self.definition.returns {
            Returns::Simple(ty) => ty.clone(),
            Returns::Numbers | Returns::TypedNumbers => DataType::new_list(DataType::Float64, true),
            Returns::Records(fields) => DataType::new_list(
                DataType::Struct(fields.iter().map(|&(name, ty)| Field::new(name, ty.clone(), true)).collect()),
                true,
            ),
            Returns::Lists(names) => DataType::Struct(
                names.iter().map(|name| Field::new(*name, DataType::new_list(DataType::Float64, true), true)).collect(),
            ),
            Returns::Condition(_) => DataType::Boolean,
        })
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> EngineResult<FieldRef> {
        let ty = match self.definition.returns {
            Returns::TypedNumbers if self.gives_integers(|at| *args.scalar_arguments.get(at)?) => {
                DataType::new_list(DataType::Int64, true)
            }
            _ => self.return_type(&[])?,
        };
        Ok(Arc::new(Field::new(self.name(), ty, true)))
    }

    fn simplify(&self, args: Vec<Expr>, _: &SimplifyContext) -> EngineResult<ExprSimplifyResult> {
        let rewritten = match self.definition.returns {
            Returns::Condition(rewrite) if !args.iter().any(Expr::is_volatile) => rewrite(args.clone()),
            _ => None,
        };
        Ok(rewritten.map_or(ExprSimplifyResult::Original(args), ExprSimplifyResult::Simplified))
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> EngineResult<ColumnarValue> {
        let result = Arguments::new(self.definition.parameters, &args)
            .and_then(|arguments| (self.definition.run)(&arguments))
            .at(self.name())?;
        if args.args.iter().all(|argument| matches!(argument, ColumnarValue::Scalar(_))) {
            return ScalarValue::try_from_array(&result, 0).map(ColumnarValue::Scalar);
        }
        Ok(ColumnarValue::Array(result))
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(self.documentation.get_or_init(|| {
            let section = DocSection { include: true, label: self.family, description: None };
            let [expression, result] = self.definition.example;
            let builder = Documentation::builder(section, self.definition.about, self.syntax());
            let builder = builder.with_sql_example(format!("```sql\nSELECT {expression};\n-- {result}\n```"));
            let with_argument = |builder: datafusion::logical_expr::DocumentationBuilder, parameter: &Parameter| {
                builder.with_argument(parameter.name, Accepts::describe(parameter.accepts))
            };
            self.definition.parameters.iter().fold(builder, with_argument).build()
        }))
    }
}

/// Settles a decoder's result type before the optimizer runs, which may turn a `type` argument
/// into a literal when the columns of the query are fixed already.
#[derive(Debug)]
pub(super) struct PinResultType;

impl FunctionRewrite for PinResultType {
    fn name(&self) -> &'static str {
        "mzpeak_pin_result_type"
    }

    fn rewrite(&self, mut expr: Expr, _: &DFSchema, _: &ConfigOptions) -> EngineResult<Transformed<Expr>> {
        if let Expr::ScalarFunction(call) = &mut expr
            && let Some(function) = call.func.inner().downcast_ref::<Function>()
            && matches!((function.definition.returns, function.integers), (Returns::TypedNumbers, None))
        {
            let integers = Some(function.gives_integers(|at| call.args.get(at)?.as_literal()));
            call.func = Arc::new(ScalarUDF::new_from_impl(Function {
                integers,
                ..Function::new(function.family, function.definition)
            }));
            return Ok(Transformed::yes(expr));
        }
        Ok(Transformed::no(expr))
    }
}
