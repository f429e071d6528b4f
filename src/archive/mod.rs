//! What is stored where in an archive. This is the only module that knows the format's dialects.

mod container;
mod dialect;
mod facet;
mod file_index;
mod kinds;
mod layout;
mod mapping;
mod member;
mod open;
mod page_header;
mod pages;
mod spectra;
mod study;
mod zip_directory;

pub(crate) use dialect::{Pairing, common_type_of, conform, minutes_divisor, parameter_type, parameters_type, term_of};
pub(crate) use facet::floats;
pub(crate) use kinds::{Entity, Kind};
pub(crate) use layout::{Array, ChunkLeaves, Form, INTENSITY, ION_MOBILITY, Layout, NON_STANDARD, Stored};
pub(crate) use member::{BatchReader, column_bytes};
pub(crate) use page_header::{PageHeader, PageKind};
pub(crate) use pages::{Bounds, Leaf, Page, Pages};
pub(crate) use spectra::{Attribute, SpacingModels, SpectrumCatalog, isolation_bounds};
pub use study::Sources;
pub(crate) use study::{Run, Study};

pub(crate) use member::{Footer, read_footer};
pub(crate) use open::{Archive, Signal};
