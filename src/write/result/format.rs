//! The formats of a result.

use std::io::Write;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::arrow::json::writer::{JsonArray, LineDelimited, WriterBuilder};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::delimited::Delimited;
use super::encoder::{Encoder, Pending};
use super::table::Table;
use crate::Location;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::screen::Screen;
use crate::write::{Hits, SpectrumFormat};

/// What is made of the rows of a result.
pub(super) enum Content {
    Rows(Box<dyn Encoder>),
    Screen(Screen),
    /// Written when all rows have come.
    Spectra(SpectrumFormat, Hits),
}

impl Content {
    pub(super) fn add(&mut self, batch: &RecordBatch) -> Outcome {
        match self {
            Self::Rows(encoder) => encoder.encode(batch),
            Self::Screen(screen) => screen.add(batch),
            Self::Spectra(_, hits) => Ok(hits.add(batch)?),
        }
    }

    /// Ends rows that were encoded into `out`.
    pub(super) fn end(&mut self, format: Format, out: &mut Pending) -> Outcome {
        match self {
            Self::Rows(encoder) => encoder.end()?,
            Self::Screen(screen) => screen.end()?,
            Self::Spectra(..) => {}
        }
        if format == Format::Json {
            out.write_all(b"\n")?;
        }
        Ok(())
    }
}

/// The ways to write a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Tsv,
    Json,
    Ndjson,
    Parquet,
    Arrow,
    /// The spectra that the rows name
    Mgf,
    /// The same, as indexed mzML
    Mzml,
}

impl Format {
    pub(super) fn of_file(location: &Location) -> Outcome<Self> {
        Ok(match location.file_name().rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
            "txt" => Self::Table,
            "csv" => Self::Csv,
            "tsv" | "tab" => Self::Tsv,
            "json" => Self::Json,
            "ndjson" | "jsonl" => Self::Ndjson,
            "parquet" => Self::Parquet,
            "arrow" | "feather" => Self::Arrow,
            "mgf" => Self::Mgf,
            "mzml" => Self::Mzml,
            _ => {
                let known = ".csv, .tsv, .json, .ndjson, .parquet, .arrow, .txt, .mgf or .mzML";
                return Err(Failure::Message(format!(
                    "{location}: its extension names no format; use {known}, or give --format"
                )));
            }
        })
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Table => "txt",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Json => "json",
            Self::Ndjson => "ndjson",
            Self::Parquet => "parquet",
            Self::Arrow => "arrow",
            Self::Mgf => SpectrumFormat::Mgf.extension(),
            Self::Mzml => SpectrumFormat::Mzml.extension(),
        }
    }

    pub(super) fn content(self, schema: &SchemaRef, out: Pending, raw_text: bool) -> Outcome<Content> {
        let json = WriterBuilder::new().with_explicit_nulls(true);
        Ok(Content::Rows(match self {
            Self::Mgf => return Ok(Content::Spectra(SpectrumFormat::Mgf, Hits::new(schema)?)),
            Self::Mzml => return Ok(Content::Spectra(SpectrumFormat::Mzml, Hits::new(schema)?)),
            Self::Table => Box::new(Table::new(schema, out)),
            Self::Csv => Box::new(Delimited::new(schema, out, b',', raw_text)?),
            Self::Tsv => Box::new(Delimited::new(schema, out, b'\t', raw_text)?),
            Self::Json => Box::new(json.build::<_, JsonArray>(out)),
            Self::Ndjson => Box::new(json.build::<_, LineDelimited>(out)),
            Self::Arrow => Box::new(FileWriter::try_new(out, schema)?),
            Self::Parquet => {
                let properties =
                    WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::default())).build();
                Box::new(ArrowWriter::try_new(out, Arc::clone(schema), Some(properties))?)
            }
        }))
    }
}
