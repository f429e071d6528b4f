//! XML that is read as a stream, in bounded memory.

mod element;
mod events;

pub(super) use element::{Element, attribute, attributes, text_of};
pub(super) use events::{Events, Node, decode_base64};
