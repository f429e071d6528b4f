//! The parameters and the columns of a guest's query, before it has values.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::ScalarValue;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, LogicalPlan};

use super::guest::Guest;
use crate::base::error::{Error, Result};
use crate::base::sql::parameter_names;
use crate::engine::{Answer, Parameters};

/// What a driver asks about a query before it binds values.
pub(crate) struct Description {
    pub(crate) parameters: Schema,
    /// `None` if the columns cannot be told without the values.
    pub(crate) columns: Option<SchemaRef>,
}

impl Guest {
    /// The `$parameters` of `script`, in the order in which a driver binds them.
    pub(crate) fn parameter_names(&self, script: &str) -> Result<Vec<String>> {
        parameter_names(script, self.statement().session().state_ref().read().config_options())
    }

    /// Plans `script` without values. A parameter whose type the query does not tell is taken for a number.
    pub(crate) async fn describe(&self, script: &str) -> Result<Description> {
        let names = self.parameter_names(script)?;
        let all_as = |value: ScalarValue| {
            let mut parameters = Parameters::default();
            names.iter().for_each(|name| parameters.set(name, value.clone()));
            parameters
        };
        let planning = async {
            let query = self.define_up_to_query(script, &all_as(ScalarValue::Null)).await?;
            // A question needs its arguments to be planned. NULL will do for an option, and a number for an m/z.
            let plan = match self.query(query.clone(), &all_as(ScalarValue::Null)).await {
                Err(_) if !names.is_empty() => self.query(query, &all_as(1.0.into())).await?,
                planned => planned?,
            };
            Answer::new(self.statement(), plan).analyzed()
        };
        let plan = match self.statement().doing("planning", planning).await {
            Ok(plan) => Some(plan),
            Err(error) if names.is_empty() || matches!(error.cause(), Error::Forbidden(_)) => return Err(error),
            Err(_) => None,
        };
        let types = plan.as_ref().map(parameter_types).transpose()?.unwrap_or_default();
        let field = |name: &String| Field::new(name, types.get(name).cloned().unwrap_or(DataType::Float64), true);
        let parameters = Schema::new(names.iter().map(field).collect::<Vec<_>>());
        Ok(Description { parameters, columns: plan.map(|plan| Arc::clone(plan.schema().inner())) })
    }
}

/// From what each is compared with, or from the cast that the analyzer has put around it for a function.
fn parameter_types(plan: &LogicalPlan) -> Result<HashMap<String, DataType>> {
    let mut types = HashMap::new();
    let mut note = |expr: &Expr| {
        let (inner, ty) = match expr {
            Expr::Cast(cast) => (&*cast.expr, Some(cast.field.data_type())),
            other => (other, None),
        };
        if let Expr::Placeholder(parameter) = inner
            && let Some(ty) = ty.or(parameter.field.as_ref().map(|field| field.data_type())).filter(|ty| !ty.is_null())
        {
            types.entry(parameter.id.clone()).or_insert_with(|| ty.clone());
        }
        Ok(TreeNodeRecursion::Continue)
    };
    plan.apply_with_subqueries(|step| step.apply_expressions(|expr| expr.apply(&mut note)))?;
    Ok(types)
}
