//! Numbers in a plan, written as their bits: JSON's decimals may come back one bit off.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) fn serialize<S: Serializer>(number: &f64, out: S) -> Result<S::Ok, S::Error> {
    number.to_bits().serialize(out)
}

pub(crate) fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<f64, D::Error> {
    u64::deserialize(input).map(f64::from_bits)
}

pub(crate) mod optional {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(number: &Option<f64>, out: S) -> Result<S::Ok, S::Error> {
        number.map(f64::to_bits).serialize(out)
    }

    pub(crate) fn deserialize<'a, D: Deserializer<'a>>(input: D) -> Result<Option<f64>, D::Error> {
        Ok(Option::deserialize(input)?.map(f64::from_bits))
    }
}
