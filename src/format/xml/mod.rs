//! XML that is read as a stream, in bounded memory.

mod element;
mod events;
mod lookahead;
mod plain_leaf;

pub(super) use element::{Element, attribute, attributes, text_of};
pub(super) use events::{Events, Node, decode_base64};
pub(super) use lookahead::Siblings;
