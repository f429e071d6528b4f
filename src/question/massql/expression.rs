//! Arithmetic on numbers, the mass X and the intensity Y.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operator {
    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Expression {
    Number(f64),
    X,
    Y,
    Operation(Box<Expression>, Operator, Box<Expression>),
}

/// `slope * X + intercept`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub(super) slope: f64,
    pub(super) intercept: f64,
}

impl Expression {
    /// Numbers are worked out at once.
    pub(super) fn combine(left: Self, operator: Operator, right: Self) -> Self {
        match (left, right) {
            (Self::Number(left), Self::Number(right)) => Self::Number(operator.apply(left, right)),
            (left, right) => Self::Operation(Box::new(left), operator, Box::new(right)),
        }
    }

    pub(super) fn value(&self, x: f64, y: f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::X => x,
            Self::Y => y,
            Self::Operation(left, operator, right) => operator.apply(left.value(x, y), right.value(x, y)),
        }
    }

    pub(super) fn at(&self, x: f64) -> f64 {
        self.value(x, f64::NAN)
    }

    pub(super) fn uses(&self, variable: &Self) -> bool {
        match self {
            Self::Operation(left, _, right) => left.uses(variable) || right.uses(variable),
            leaf => leaf == variable,
        }
    }

    pub(super) fn rename_x_to_y(&mut self) {
        match self {
            Self::X => *self = Self::Y,
            Self::Operation(left, _, right) => [left, right].into_iter().for_each(|side| side.rename_x_to_y()),
            Self::Number(_) | Self::Y => {}
        }
    }

    pub(super) fn begins_with_x(&self) -> bool {
        match self {
            Self::Operation(left, ..) => left.begins_with_x(),
            leaf => *leaf == Self::X,
        }
    }

    /// `None` unless it is linear in X.
    pub(super) fn as_line(&self) -> Option<Line> {
        let (left, operator, right) = match self {
            Self::Number(number) => return Some(Line { slope: 0.0, intercept: *number }),
            Self::X => return Some(Line { slope: 1.0, intercept: 0.0 }),
            Self::Y => return None,
            Self::Operation(left, operator, right) => (left.as_line()?, *operator, right.as_line()?),
        };
        let slope = match operator {
            Operator::Add | Operator::Subtract => operator.apply(left.slope, right.slope),
            Operator::Multiply | Operator::Divide if right.slope == 0.0 => operator.apply(left.slope, right.intercept),
            Operator::Multiply if left.slope == 0.0 => left.intercept * right.slope,
            Operator::Multiply | Operator::Divide => return None,
        };
        let intercept = operator.apply(left.intercept, right.intercept);
        (slope.is_finite() && intercept.is_finite()).then_some(Line { slope, intercept })
    }
}
