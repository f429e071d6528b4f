//! The formats of a result.

use std::str::FromStr;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::writer::FileWriter;
use datafusion::arrow::json::writer::{JsonArray, LineDelimited, WriterBuilder};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::delimited::Delimited;
use super::encoder::{Encoder, Pending, Renamed, unwritable};
use super::table::Table;
use super::workbook::Workbook;
use crate::base::error::{Error, Result};
use crate::format::sheet::with_distinct_names;
use crate::store::Location;
use crate::write::{Hits, SpectrumFormat};

/// A row group of Parquet is in memory until it is whole, and a row may be a spectrum.
const MOST_ROW_GROUP_BYTES: usize = 64 << 20;

/// The ways to write a result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns, for people
    Table,
    /// With commas between the cells
    Csv,
    /// With tabs between the cells
    Tsv,
    /// An array of objects
    Json,
    /// An object on each line
    Ndjson,
    /// Compressed with Zstandard
    Parquet,
    /// Arrow's file format, also known as Feather
    Arrow,
    /// The spectra that the rows name
    Mgf,
    /// The same, as indexed mzML
    Mzml,
    /// An Excel workbook
    Xlsx,
}

impl FromStr for Format {
    type Err = Error;

    /// Reads a format's name or extension, in any letter case.
    fn from_str(name: &str) -> Result<Self> {
        let format = if name.eq_ignore_ascii_case("table") { Some(Self::Table) } else { Self::of_extension(name) };
        let known = "table, csv, tsv, json, ndjson, parquet, arrow, xlsx, mgf and mzml";
        format.ok_or_else(|| Error::Usage(format!("there is no format '{name}'; there are {known}")))
    }
}

impl Format {
    pub(super) const EXTENSIONS: &str = ".csv, .tsv, .json, .ndjson, .parquet, .arrow, .xlsx, .txt, .mgf or .mzML";

    pub(super) fn of_file(location: &Location) -> Option<Self> {
        Self::of_extension(location.file_name().rsplit('.').next()?)
    }

    fn of_extension(extension: &str) -> Option<Self> {
        Some(match extension.to_ascii_lowercase().as_str() {
            "txt" => Self::Table,
            "csv" => Self::Csv,
            "tsv" | "tab" => Self::Tsv,
            "json" => Self::Json,
            "ndjson" | "jsonl" => Self::Ndjson,
            "parquet" => Self::Parquet,
            "arrow" | "feather" => Self::Arrow,
            "xlsx" => Self::Xlsx,
            "mgf" => Self::Mgf,
            "mzml" => Self::Mzml,
            _ => return None,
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
            Self::Xlsx => "xlsx",
            Self::Mgf => SpectrumFormat::Mgf.extension(),
            Self::Mzml => SpectrumFormat::Mzml.extension(),
        }
    }

    /// `None` for a format of rows.
    pub(crate) fn of_spectra(self) -> Option<SpectrumFormat> {
        match self {
            Self::Mgf => Some(SpectrumFormat::Mgf),
            Self::Mzml => Some(SpectrumFormat::Mzml),
            _ => None,
        }
    }
}

/// How a result is written. Start from `OutputOptions::default()`.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct OutputOptions {
    /// Without it, the extension tells. A folder needs it.
    pub format: Option<Format>,
    /// In CSV and TSV, put no apostrophe before text that a spreadsheet would run as a formula.
    pub raw_text: bool,
    /// Whether a file that is there is replaced. One that the statement reads never is.
    pub replaces: bool,
}

/// What is made of the rows of a result.
pub(super) enum Encoding {
    Rows(Box<dyn Encoder>),
    /// Written when all rows have come.
    Spectra(SpectrumFormat, Hits),
}

impl Encoding {
    /// Rows are encoded into `out`.
    pub(super) fn new(format: Format, schema: &SchemaRef, out: Pending, raw_text: bool) -> Result<Self> {
        // `a.run` and `b.run` are both `run`, and readers of these formats find a column by its name.
        let distinct = with_distinct_names(schema);
        if distinct != *schema && matches!(format, Format::Json | Format::Ndjson | Format::Parquet) {
            return Ok(match Self::new(format, &distinct, out, raw_text)? {
                Self::Rows(encoder) => Self::Rows(Box::new(Renamed { schema: distinct, encoder })),
                spectra => spectra,
            });
        }
        let json = WriterBuilder::new().with_explicit_nulls(true);
        Ok(Self::Rows(match format {
            Format::Mgf => return Ok(Self::Spectra(SpectrumFormat::Mgf, Hits::new(schema)?)),
            Format::Mzml => return Ok(Self::Spectra(SpectrumFormat::Mzml, Hits::new(schema)?)),
            Format::Table => Box::new(Table::new(schema, out)),
            Format::Csv => Box::new(Delimited::new(schema, out, b',', raw_text)?),
            Format::Tsv => Box::new(Delimited::new(schema, out, b'\t', raw_text)?),
            Format::Json => Box::new(json.build::<_, JsonArray>(out)),
            Format::Ndjson => Box::new(json.build::<_, LineDelimited>(out)),
            Format::Arrow => Box::new(FileWriter::try_new(out, schema).map_err(unwritable)?),
            Format::Xlsx => Box::new(Workbook::new(schema, out)?),
            Format::Parquet => {
                let properties = WriterProperties::builder()
                    .set_compression(Compression::ZSTD(ZstdLevel::default()))
                    .set_max_row_group_bytes(Some(MOST_ROW_GROUP_BYTES))
                    .build();
                Box::new(ArrowWriter::try_new(out, Arc::clone(schema), Some(properties)).map_err(unwritable)?)
            }
        }))
    }

    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result {
        match self {
            Self::Rows(encoder) => encoder.encode(batch),
            Self::Spectra(_, hits) => hits.add(batch),
        }
    }
}
